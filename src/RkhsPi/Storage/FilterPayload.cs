using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>The limit filter in a controller file. Its formulas are made anew from the problem.</summary>
internal static class FilterPayload
{
    // Now, halfway and next, and the last two for its minimum-phase output as well.
    private const int MostPerLimit = 5;

    public static void Write(BinaryWriter writer, FilterTables? filter)
    {
        writer.WriteFlag(filter is not null);
        if (filter is null)
        {
            return;
        }

        writer.Write(filter.Substeps);
        writer.WriteNumbers([filter.LookAhead], filter.Metric, filter.InputSizes, filter.BrakeRange);
        writer.Write(filter.Corners.Length / filter.InputSizes.Length);
        writer.WriteNumbers(filter.Corners);
        writer.WriteFlag(filter.LinearModel.Length > 0);
        writer.WriteNumbers(filter.LinearModel);
        writer.Write(filter.Facets.Count);
        foreach (Facet facet in filter.Facets.Facets)
        {
            writer.WriteNumbers(facet.Slopes, [facet.Offset, facet.Allowance.Reserve, facet.Allowance.Share]);
        }

        writer.Write(filter.Constraints.Length);
        foreach (FilterConstraint constraint in filter.Constraints)
        {
            writer.Write(constraint.Limit);
            writer.Write((int)constraint.Timing);
            writer.Write(constraint.Steps);
            writer.WriteNumbers([constraint.Unit, constraint.Softness, constraint.Margin, constraint.Step]);
            writer.WriteFlag(constraint.RateWeights.Length > 0);
            writer.WriteNumbers(constraint.RateWeights);
            writer.WriteFlag(constraint.HasTrap);
            writer.WriteFlag(constraint.IsMinimumPhase);
        }
    }

    /// <exception cref="ArgumentException">The contents make no sense.</exception>
    public static FilterModel? Read(BinaryReader reader, Plant plant)
    {
        if (!reader.ReadFlag())
        {
            return plant.Problem.FormulaLimits.Count == 0 ? null : throw new ArgumentException("It lacks its limit filter.");
        }

        int m = plant.M;
        int substeps = Guard.InRange(reader.ReadInt32(), 1, FilterTables.MostSubsteps, "the filter's number of steps");
        double lookAhead = Guard.Positive(reader.ReadDouble(), "the filter's look-ahead time");
        double[] metric = reader.ReadFinite(m * m);
        double[] sizes = reader.ReadPositive(m, "an input's size");
        double[] brakeRange = reader.ReadFinite(2 * m);
        int cornerCount = Guard.InRange(reader.ReadInt32(), 0, FilterTables.MostCorners, "the number of the inputs' corners");
        double[] corners = reader.ReadFinite(cornerCount * m);
        double[] linearModel = reader.ReadFinite(reader.ReadFlag() ? plant.N * (plant.N + m) : 0);
        FacetTable facets = ReadFacets(reader, plant);
        int count = Guard.InRange(reader.ReadInt32(), 0, MostPerLimit * plant.Limits.All.Length, "the number of constraints");
        FilterConstraint[] constraints = [.. Enumerable.Range(0, count).Select(_ => ReadConstraint(reader, plant))];
        if (!constraints.SequenceEqual(FilterConstraint.InOrder(constraints, plant)))
        {
            throw new ArgumentException("Its limit filter's constraints are out of order.");
        }

        if (linearModel.Length == 0 && plant.Problem.Formulas is null)
        {
            throw new ArgumentException("Its limit filter has no model.");
        }

        FilterTables tables = new(lookAhead, substeps, metric, sizes, brakeRange, constraints);
        return new FilterModel(plant, tables with { Corners = corners, LinearModel = linearModel, Facets = facets });
    }

    private static FacetTable ReadFacets(BinaryReader reader, Plant plant)
    {
        int count = Guard.InRange(reader.ReadInt32(), 0, FacetTable.MostFacets, "the number of facets");
        double[] center = FacetTable.CenterOf(plant);
        Facet Read()
        {
            double[] numbers = reader.ReadFinite(center.Length + 3);
            Facet facet = new(numbers[..^3], Offset: numbers[^3], new Allowance(Reserve: numbers[^2], Share: numbers[^1]));
            bool isSound = facet.At(center) < 0 && facet.Allowance is { Reserve: >= 0, Share: > 0 };
            return isSound ? facet : throw new ArgumentException("A facet of its limit filter leaves no room at the set-point.");
        }

        return count == 0 ? FacetTable.None : new FacetTable([.. Enumerable.Range(0, count).Select(_ => Read())], center);
    }

    private static FilterConstraint ReadConstraint(BinaryReader reader, Plant plant)
    {
        int limit = Guard.InRange(reader.ReadInt32(), 0, plant.Limits.All.Length - 1, "a constraint's limit");
        Timing timing = (Timing)reader.ReadInt32();
        Guard.Defined(timing, "timing");
        int leastSteps = timing == Timing.Braking ? FilterConstraint.LeastSteps : 0;
        int steps = Guard.InRange(reader.ReadInt32(), leastSteps, FilterConstraint.MostSteps, "a constraint's steps");
        double unit = Guard.Positive(reader.ReadDouble(), "a constraint's unit");
        double softness = Guard.Positive(reader.ReadDouble(), "a constraint's softness");
        double[] rest = reader.ReadFinite(2);
        double[] rateWeights = reader.ReadFinite(reader.ReadFlag() ? plant.N : 0);
        return new FilterConstraint(limit, timing, unit, Margin: rest[0])
        {
            Softness = softness,
            Step = rest[1],
            Steps = steps,
            RateWeights = rateWeights,
            HasTrap = reader.ReadFlag(),
            IsMinimumPhase = reader.ReadFlag(),
        };
    }
}
