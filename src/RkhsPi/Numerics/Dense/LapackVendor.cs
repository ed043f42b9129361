using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>
/// What it takes to call one kind of library from several threads, with each call staying on its own thread.
/// This base stands for a library that is not known, and trusts it.
/// </summary>
internal class LapackVendor
{
    public virtual string Name => "custom";

    /// <summary>
    /// Whether it runs 128-bit code on a wider processor. The managed code is then faster at everything.
    /// </summary>
    public virtual bool LacksTunedKernels => false;

    /// <summary>Whether it leaves half of each vector, or all cores but one, unused.</summary>
    public virtual bool IsHandicapped => false;

    /// <exception cref="NotSupportedException">The library cannot be used safely.</exception>
    public static LapackVendor Of(nint library) =>
        Mkl.Detect(library) ?? OpenBlas.Detect(library) ?? new LapackVendor();

    /// <summary>Called before a series of calls, which may come from any threads.</summary>
    public virtual void BeginSeries()
    {
    }

    public virtual void EndSeries()
    {
    }

    /// <summary>Called on the thread that is about to call. <see cref="EndCall"/> gets the result back.</summary>
    public virtual int BeginCall() => 0;

    public virtual void EndCall(int hostSetting)
    {
    }

    /// <summary>The address of a function of the library or of one that it depends on, or zero.</summary>
    protected static nint Export(nint library, string name) =>
        NativeLibrary.TryGetExport(library, name, out nint address) ? address : 0;
}
