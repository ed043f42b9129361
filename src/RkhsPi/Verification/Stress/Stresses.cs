using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>One way to move the plant from its model. Each function takes the size of the move, as a factor from 1 up.</summary>
/// <param name="Quantity">Its name.</param>
/// <param name="Value">Its value.</param>
/// <param name="Mismatch">The machine.</param>
internal sealed record Stress(string Quantity, Func<double, double> Value, Func<double, Mismatch> Mismatch)
{
    /// <summary>The start, where the move changes the set-point too.</summary>
    public Func<double, Start, Start> Start { get; init; } = (_, start) => start;

    public bool IsTime { get; init; }
}

/// <summary>All ways in which a stress test moves a plant.</summary>
internal sealed class Stresses(Plant plant, Plant ofLaw)
{
    private const int MostParameters = 24;

    private static readonly Func<double, double>[] Directions = [size => 1 / size, size => size];

    public IEnumerable<Stress> All()
    {
        // A delay of a tenth of the loop's fastest time constant counts as a move by a tenth.
        double timeUnit = 1 / ofLaw.Linear.Poles.Max(pole => pole.Magnitude);
        double Time(double size) => (size - 1) * timeUnit;
        IEnumerable<Stress> parameters = plant.Problem.RuntimeParameters.SelectMany(OfRuntime).Concat(OfConstants());
        return
        [
            .. parameters.Where(ChangesDynamics).Take(Directions.Length * MostParameters),
            .. Directions.Select(factor => new Stress("input gain", factor, size => new() { Gain = factor(size) })),
            new Stress("extra delay", Time, size => new() { Delay = Time(size) }) { IsTime = true },
            new Stress("input lag", Time, size => new() { Lag = Time(size) }) { IsTime = true },
        ];
    }

    // A parameter that is a formula of others moves with them.
    private IEnumerable<Stress> OfConstants()
    {
        if (plant.Problem.Formulas is not { } formulas)
        {
            return [];
        }

        OrderedDictionary<string, double> values = formulas.Text.Parameters();
        bool IsFree(NamedFormula definition) => values.ContainsKey(definition.Name)
            && definition.Key != FormulaWriter.Key
            && !formulas.Text.Runtime.Contains(definition.Name)
            && !FormulaParser.Parse(definition.Key, definition.Text, formulas.Text.Names).OfType<FormulaStep.Reference>().Any();
        Mismatch With(string name, double value, double size) =>
            new() { Dynamics = formulas.DynamicsWith(new Dictionary<string, double> { [name] = value }), Speed = size };
        return
            from name in formulas.Text.Definitions.Where(IsFree).Select(definition => definition.Name)
            from factor in values[name] < 0 ? Directions.Reverse() : Directions
            select new Stress(name, size => values[name] * factor(size), size => With(name, values[name] * factor(size), size));
    }

    private IEnumerable<Stress> OfRuntime(RuntimeParameter parameter, int index)
    {
        foreach (int sign in (int[])[-1, 1])
        {
            // A parameter that can be zero has no scale but its range.
            bool hasScale = parameter.Lower > 0 || parameter.Upper < 0;
            double Moved(double value, double size) => hasScale
                ? value * Math.Pow(size, sign * Math.Sign(value))
                : value + sign * (size - 1) * (parameter.Upper - parameter.Lower) / 2;
            double end = sign < 0 ? parameter.Lower : parameter.Upper;
            double[] With(ReadOnlySpan<double> values, double value) => [.. values[..index], value, .. values[(index + 1)..]];
            Mismatch Untold(double size) => new()
            {
                Dynamics = (state, input, told, rate) => plant.Model.Rate(state, input, With(told, Moved(told[index], size)), rate),
                Speed = size,
            };
            yield return parameter.IsUncertain
                ? new Stress(parameter.Name, size => Moved(end, size), size => new() { Speed = size })
                {
                    Start = (size, start) => start with { Plant = plant.At(With(start.Plant.Parameters, Moved(end, size))) },
                }
                : new Stress(parameter.Name, size => Moved(parameter.Value, size), Untold);
        }
    }

    private bool ChangesDynamics(Stress stress)
    {
        const int Samples = 8;
        if (stress.Mismatch(2).Dynamics is not { } changed)
        {
            return true;
        }

        Random random = new(0);
        double[] sizes = [.. Enumerable.Repeat(1.0, plant.M)];
        return plant.Domain.Sample(Samples, random).Chunk(plant.N).Any(state =>
        {
            double[] input = plant.Law.RandomInput(sizes, random);
            double[] before = new double[plant.N];
            double[] after = new double[plant.N];
            double[] parameters = plant.Parameters.Length == 0 ? [] : ParameterRange.Of(plant.Problem).Sample(1, random);
            plant.Model.Rate(state, input, parameters, before);
            changed(state, input, parameters, after);
            return !before.SequenceEqual(after);
        });
    }
}
