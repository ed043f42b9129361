using RkhsPi.Problems;

namespace RkhsPi.Storage;

/// <summary>
/// The settings of the solve in a controller file, which a refit and a later verification start from.
/// </summary>
internal static class OptionsPayload
{
    // Stands for a whole number that the solver was left to choose. NaN does so for a real one.
    private const int Unset = -1;

    public static void Write(BinaryWriter writer, SolverOptions? options)
    {
        writer.WriteFlag(options is not null);
        if (options is null)
        {
            return;
        }

        writer.Write((int?)options.Method ?? Unset);
        writer.Write(options.MaxCenters ?? Unset);
        writer.Write((int?)options.Profile ?? Unset);
        writer.Write(options.Degree ?? Unset);
        writer.Write((int)options.ShapeRule);
        writer.Write((int)options.Bounds);
        writer.Write(options.Seed);
        writer.WriteFlag(options.QuadraticPart);
        writer.WriteFlag(options.FollowTrajectories);
        writer.Write(options.EnforceBounds is bool enforce ? Convert.ToInt32(enforce) : Unset);
        double gamma = options.Gamma ?? double.NaN;
        writer.WriteNumbers([options.Tolerance, options.AcceptableResidual, options.AcceptableLoss, gamma]);
        writer.WriteFlag(options.StateScale is not null);
        writer.WriteNumbers([.. options.StateScale ?? []]);
    }

    public static SolverOptions? Read(BinaryReader reader, Plant plant)
    {
        if (!reader.ReadFlag())
        {
            return null;
        }

        int? Choice() => reader.ReadInt32() is int choice and not Unset ? choice : null;
        SolverOptions options = new()
        {
            Method = (SolverMethod?)Choice(),
            MaxCenters = Choice(),
            Profile = (KernelProfile?)Choice(),
            Degree = Choice(),
            ShapeRule = (ShapeRule)reader.ReadInt32(),
            Bounds = (ValueBounds)reader.ReadInt32(),
            Seed = reader.ReadInt32(),
            QuadraticPart = reader.ReadFlag(),
            FollowTrajectories = reader.ReadFlag(),
            EnforceBounds = Choice() is int enforce ? enforce == 1 : null,
            Tolerance = reader.ReadDouble(),
            AcceptableResidual = reader.ReadDouble(),
            AcceptableLoss = reader.ReadDouble(),
            Gamma = reader.ReadDouble() is double gamma and not double.NaN ? gamma : null,
            StateScale = reader.ReadFlag() ? reader.ReadFinite(plant.N) : null,
        };
        options.Check(plant);
        return options;
    }
}
