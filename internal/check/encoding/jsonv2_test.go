//go:build goexperiment.jsonv2 && go1.27

package encoding

import (
	"bytes"
	"encoding/json/jsontext"
	"encoding/json/v2"
)

func init() {
	v2 := func(name string, options ...json.Options) format {
		return format{
			name,
			func(v any) ([]byte, error) { return json.Marshal(v, append(options, json.Deterministic(true))...) },
			// Unmarshal would also report text after the value, but only once the container has taken that value.
			func(data []byte, v any) error {
				return json.UnmarshalDecode(jsontext.NewDecoder(bytes.NewReader(data)), v, options...)
			},
		}
	}
	formats = append(formats, v2("json/v2"), v2("json/v2 with numbers as text", json.StringifyNumbers(true)))
}
