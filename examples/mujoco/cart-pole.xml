<!-- A rod on a cart. The masses differ from the nominal ones of balance.toml, which has no friction either. -->
<mujoco model="cart-pole">
  <option timestep="0.002"/>
  <default>
    <geom contype="0" conaffinity="0"/>
  </default>
  <worldbody>
    <body name="cart">
      <joint name="rail" type="slide" axis="1 0 0" damping="0.05"/>
      <geom type="box" size="0.1 0.05 0.03" mass="1.22"/>
      <body name="pole">
        <joint name="pivot" type="hinge" axis="0 1 0" damping="0.0005"/>
        <geom type="cylinder" fromto="0 0 0 0 0 0.8" size="0.008" mass="0.14"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="rail" ctrllimited="true" ctrlrange="-20 20"/>
  </actuator>
</mujoco>
