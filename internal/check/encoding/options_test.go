//go:build goexperiment.jsonv2

package encoding

import (
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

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
			dec := json.NewDecoder(strings.NewReader(text))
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
