//go:build goexperiment.jsonv2

package encoding

import (
	"bytes"
	jsonv1 "encoding/json"
	"encoding/json/jsontext"
	"encoding/json/v2"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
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

func TestDecoderOptionsReachTheElements(t *testing.T) {
	const large, typo = "9007199254740993", `{"Typo":1}`
	inputs := map[string]string{
		"hashmap": `{"a":` + large + `}`, "btree": `{"a":` + large + `}`, "skiplist": `{"a":` + large + `}`,
		"rbtree": `{"a":` + large + `}`, "deque": `[` + large + `]`, "Var": large,
		"hashmap of records": `{"k1":` + typo + `}`, "btree of records": `{"k1":` + typo + `}`,
		"Var of a record": typo, "Var of a pointer": typo,
	}
	for _, kind := range subjects {
		text, ok := inputs[kind.name]
		if !ok {
			continue
		}
		check := func(c any) {
			dec := jsonv1.NewDecoder(strings.NewReader(text))
			dec.UseNumber()
			dec.DisallowUnknownFields()
			if err := dec.Decode(c); strings.Contains(text, typo) {
				require.ErrorContains(t, err, "Typo", kind.name)
			} else {
				require.NoError(t, err)
				require.Contains(t, c.(interface{ String() string }).String(), large, kind.name)
			}
		}
		r := rand.New(rand.NewPCG(1, 0))
		check(kind.random(r).direct)
		s := kind.random(r)
		within(t, tmds.Atomically, func(tx tmds.Tx) { check(s.view(tx)) })
	}
}
