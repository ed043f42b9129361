using System.Buffers.Binary;
using System.Numerics;
using System.Text;
using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>
/// The envelope of a controller file: signature, version, length and checksum. docs/controller-files.md gives the
/// format.
/// </summary>
internal static class ControllerFile
{
    public const int Version = 3;

    private const int VersionOffset = 8;
    private const int LengthOffset = 12;
    private const int HeaderLength = 16;
    private const int ChecksumLength = 4;
    private const int MaxLength = 256 << 20;

    // The line ending shows a transfer in text mode.
    private static ReadOnlySpan<byte> Signature => "RKHSPI\r\n"u8;

    public static byte[] Encode(Controller controller)
    {
        using MemoryStream stream = new();
        using BinaryWriter writer = new(stream, Encoding.UTF8);
        writer.Write(Signature);
        writer.Write(Version);
        writer.Write(0);
        ControllerPayload.Write(writer, controller);
        writer.Write(0);
        byte[] bytes = stream.ToArray();
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(LengthOffset), bytes.Length);
        Seal(bytes);
        return bytes;
    }

    /// <summary>Writes the checksum into the last four bytes.</summary>
    public static void Seal(Span<byte> bytes) =>
        BinaryPrimitives.WriteUInt32LittleEndian(bytes[^ChecksumLength..], Checksum(bytes[..^ChecksumLength]));

    public static Controller Read(string path, ControlProblem? problem)
    {
        try
        {
            return Decode(BoundedFile.Read(path, MaxLength), problem);
        }
        catch (InvalidDataException exception)
        {
            throw new InvalidDataException($"{path}: {exception.Message}", exception);
        }
    }

    public static Controller Decode(byte[] bytes, ControlProblem? problem)
    {
        int version = CheckEnvelope(bytes);
        problem?.Validate();
        try
        {
            MemoryStream payload = new(bytes, HeaderLength, bytes.Length - HeaderLength - ChecksumLength);
            using BinaryReader reader = new(payload, Encoding.UTF8);
            return ControllerPayload.Read(reader, version, problem);
        }
        catch (Exception exception) when (exception is ArgumentException or EndOfStreamException)
        {
            throw new InvalidDataException($"The controller file is corrupt: {exception.Message}", exception);
        }
    }

    // Returns the format version.
    private static int CheckEnvelope(ReadOnlySpan<byte> bytes)
    {
        if (!bytes.StartsWith(Signature[..Math.Clamp(bytes.Length, 1, Signature.Length)]))
        {
            throw new InvalidDataException(bytes.StartsWith("RKHSPI"u8)
                ? "The controller file is corrupt: its line endings were converted. Copy it as a binary file."
                : "This is not a controller file. 'rkhspi solve' makes one from a problem file.");
        }

        if (bytes.Length < HeaderLength + ChecksumLength)
        {
            throw new InvalidDataException("The controller file is truncated: its header is not complete.");
        }

        uint version = BinaryPrimitives.ReadUInt32LittleEndian(bytes[VersionOffset..]);
        if (version > Version)
        {
            string found = Invariant($"The controller file has format version {version}");
            string fault = Invariant($"{found}, which is newer than this release's {Version}.");
            throw new InvalidDataException($"{fault} Update RkhsPi.");
        }

        uint length = BinaryPrimitives.ReadUInt32LittleEndian(bytes[LengthOffset..]);
        if (length > bytes.Length)
        {
            string message = Invariant($"The controller file is truncated: it has {bytes.Length} of {length} bytes.");
            throw new InvalidDataException(message);
        }

        uint checksum = BinaryPrimitives.ReadUInt32LittleEndian(bytes[^ChecksumLength..]);
        if (version == 0 || length < bytes.Length || checksum != Checksum(bytes[..^ChecksumLength]))
        {
            throw new InvalidDataException("The controller file is corrupt: its checksum does not match.");
        }

        return (int)version;
    }

    // CRC-32C.
    private static uint Checksum(ReadOnlySpan<byte> bytes)
    {
        uint crc = uint.MaxValue;
        foreach (byte item in bytes)
        {
            crc = BitOperations.Crc32C(crc, item);
        }

        return ~crc;
    }
}
