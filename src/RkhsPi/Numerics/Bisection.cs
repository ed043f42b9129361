namespace RkhsPi.Numerics;

internal static class Bisection
{
    // The search spans so many binary orders of magnitude, and then has nine digits.
    private const double Orders = 200;
    private const int Steps = 38;

    /// <summary>The largest positive number, up to a finite bound, for which a rule holds that holds for all below it.</summary>
    public static double Largest(Func<double, bool> holds, double bound)
    {
        double good = -Orders;
        double bad = 0;
        for (int step = 0; step < Steps; step++)
        {
            double middle = (good + bad) / 2;
            (good, bad) = holds(bound * double.Exp2(middle)) ? (middle, bad) : (good, middle);
        }

        return bound * double.Exp2(good);
    }
}
