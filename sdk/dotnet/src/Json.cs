using System;
using System.Collections.Generic;
using System.Globalization;
using System.IO;
using System.Runtime.Serialization;
using System.Runtime.Serialization.Json;

namespace Berth
{
    /// <summary>The one serializer that .NET Standard has without a package.</summary>
    static class Json
    {
        static readonly DataContractJsonSerializerSettings Settings = new DataContractJsonSerializerSettings
        {
            UseSimpleDictionaryFormat = true,
            EmitTypeInformation = EmitTypeInformation.Never,
            KnownTypes = new[] { typeof(string[]), typeof(List<string>) },
        };

        public static byte[] Write(object value)
        {
            var text = new MemoryStream();
            if (value != null) new DataContractJsonSerializer(value.GetType(), Settings).WriteObject(text, value);
            return text.ToArray();
        }

        public static T Read<T>(byte[] text)
        {
            try
            {
                return (T)new DataContractJsonSerializer(typeof(T), Settings).ReadObject(new MemoryStream(text));
            }
            catch (Exception cause) when (cause is SerializationException || cause is System.Xml.XmlException)
            {
                throw new BerthException("bad_reply", "The reply is not the expected JSON.", cause);
            }
        }

        public static DateTimeOffset? Time(string text) =>
            text == null ? (DateTimeOffset?)null : DateTimeOffset.Parse(text, CultureInfo.InvariantCulture);
    }

    /// <summary>The fields of all small messages: requests, those of sockets, and problems.</summary>
    [DataContract]
    sealed class Message
    {
        [DataMember(Name = "type", EmitDefaultValue = false)] public string Type { get; set; }
        [DataMember(Name = "name", EmitDefaultValue = false)] public string Name { get; set; }
        [DataMember(Name = "snapshot", EmitDefaultValue = false)] public string Snapshot { get; set; }
        [DataMember(Name = "text", EmitDefaultValue = false)] public string Text { get; set; }
        [DataMember(Name = "cols", EmitDefaultValue = false)] public int? Cols { get; set; }
        [DataMember(Name = "rows", EmitDefaultValue = false)] public int? Rows { get; set; }
        [DataMember(Name = "number", EmitDefaultValue = false)] public int? Number { get; set; }
        [DataMember(Name = "timed_out", EmitDefaultValue = false)] public bool TimedOut { get; set; }
        [DataMember(Name = "detail", EmitDefaultValue = false)] public string Detail { get; set; }
        /// <summary>A number in an exit, and a word in a problem.</summary>
        [DataMember(Name = "code", EmitDefaultValue = false)] public object Code { get; set; }
    }
}
