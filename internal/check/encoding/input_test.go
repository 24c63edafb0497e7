package encoding

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"
	"text/template"
	"time"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A recycler reuses its storage, whatever it decodes.
type recycler struct {
	text []byte
	seen map[string]bool
}

func (r *recycler) UnmarshalJSON(data []byte) error {
	r.text = append(r.text[:0], data...)
	clear(r.seen)
	return nil
}

func nullActsAsOnPlain[T any](t *testing.T, old func() T) {
	for _, f := range formats {
		if f.name == "yaml" {
			continue // its decoder never passes null on
		}
		want, held := old(), old()
		require.NoError(t, f.unmarshal([]byte(" null "), &want))
		direct, viewed := tmds.NewVar(held), tmds.NewVar(held)
		require.NoError(t, f.unmarshal([]byte(" null "), direct))
		within(t, tmds.Atomically, func(tx tmds.Tx) { require.NoError(t, f.unmarshal([]byte("null"), addr(viewed.In(tx)))) })
		require.Equal(t, want, direct.Load(), f.name)
		require.Equal(t, want, viewed.Load(), f.name)
		require.Equal(t, old(), held, "a value that others may be reading has changed")
	}
}

func TestTheTypeDecidesWhatNullDoes(t *testing.T) {
	nullActsAsOnPlain(t, func() nullable { return nullable{"stale", true} })
	nullActsAsOnPlain(t, func() time.Time { return time.Unix(1, 0) })
	nullActsAsOnPlain(t, func() recycler { return recycler{[]byte("12345"), map[string]bool{"a": true}} })
	nullActsAsOnPlain(t, func() label { return 3 })
	nullActsAsOnPlain(t, func() *record { return &record{Name: "a"} })
	nullActsAsOnPlain(t, func() any { return 1 })
}

func folded(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) }

func TestTheLaterOfEqualKeysWins(t *testing.T) {
	for _, f := range formats {
		for range 20 {
			for _, m := range []fmt.Stringer{
				btree.NewFunc[string, any](folded), skiplist.NewFunc[string, any](folded), rbtree.NewFunc[string, any](folded),
			} {
				require.NoError(t, f.unmarshal([]byte(`{"ab":1, "AB":2, "c":3, "Ab":4, "C":null}`), m))
				require.Equal(t, "map[Ab:4 C:<nil>]", m.String(), f.name)
			}
		}
	}
}

func TestEqualKeysReplaceAnOldOne(t *testing.T) {
	for _, f := range formats {
		for range 20 {
			m := btree.NewFunc[string, any](folded)
			m.Store("aB", 0)
			m.Store("z", 0)
			within(t, tmds.Atomically, func(tx tmds.Tx) {
				require.NoError(t, f.unmarshal([]byte(`{"ab":1, "c":2, "AB":3}`), addr(m.In(tx))))
			})
			require.Equal(t, "map[AB:3 c:2 z:0]", m.String(), f.name)
		}
	}
}

// A deaf ignores what it is asked to decode.
type deaf struct{ N int }

func (*deaf) UnmarshalJSON([]byte) error { return nil }

// Whether encoding/json calls a method that an unnamed struct gets by embedding depends on where the struct is.
func TestUnnamedStructsDecodeAsInABuiltInMap(t *testing.T) {
	text := []byte(`{"a": {"N": 1}}`)
	var want map[string]struct{ deaf }
	require.NoError(t, json.Unmarshal(text, &want))
	var got rbtree.Map[string, struct{ deaf }]
	require.NoError(t, json.Unmarshal(text, &got))
	require.Equal(t, fmt.Sprint(want), got.String())
}

func TestYAMLMerges(t *testing.T) {
	var doc struct{ M *btree.Map[string, any] }
	require.NoError(t, yaml.Unmarshal([]byte("base: &b {x: 1, z: 1}\nm: {x: 2, <<: *b}"), &doc))
	require.Equal(t, "map[x:2 z:1]", doc.M.String())
}

// A pair is a key that has a text form, and no order.
type pair struct{ Held any }

func (p pair) MarshalText() ([]byte, error) { return fmt.Append(nil, p.Held), nil }

func (p *pair) UnmarshalText(text []byte) error {
	p.Held = string(text)
	return nil
}

func byText(a, b pair) int { return strings.Compare(fmt.Sprint(a.Held), fmt.Sprint(b.Held)) }

func TestKeysWithoutAnOrder(t *testing.T) {
	const text, cure = `{"b": 1, "a": 2}`, "NewFunc"
	for _, f := range formats {
		var m rbtree.Map[pair, any]
		require.ErrorContains(t, f.unmarshal([]byte(text), &m), cure)
		within(t, tmds.Atomically, func(tx tmds.Tx) {
			require.ErrorContains(t, f.unmarshal([]byte(text), addr(m.In(tx))), cure)
		})
		require.Equal(t, "map[]", m.String())
		require.True(t, m.IsZero())

		ordered := rbtree.NewFunc[pair, any](byText)
		require.NoError(t, f.unmarshal([]byte(text), ordered))
		require.Equal(t, "map[{a}:2 {b}:1]", ordered.String())
	}
}

func TestNaturallyOrderedKeys(t *testing.T) {
	const times = `{"2026-05-04T13:00:00Z": "a", "2026-05-04T12:00:00Z": "b", "2026-05-04T14:00:00+02:00": "c"}`
	for _, f := range formats {
		var m btree.Map[time.Time, string]
		require.NoError(t, f.unmarshal([]byte(times), &m), f.name)
		out, err := json.Marshal(&m)
		require.NoError(t, err)
		require.Equal(t, `{"2026-05-04T14:00:00+02:00":"c","2026-05-04T13:00:00Z":"a"}`, string(out), f.name)

		var blobs rbtree.Map[[]byte, int] // no built-in map has such keys
		require.Error(t, f.unmarshal([]byte(`{"a": 1}`), &blobs), f.name)
		blobs.Store([]byte("a"), 1)
		_, err = f.marshal(&blobs)
		require.Error(t, err, f.name)
		require.Equal(t, "map[[97]:1]", blobs.String())
	}

	var flags skiplist.Map[bool, int]
	require.NoError(t, yaml.Unmarshal([]byte("{true: 1, false: 2}"), &flags))
	out, err := yaml.Marshal(&flags)
	require.NoError(t, err)
	require.Equal(t, "false: 2\ntrue: 1\n", string(out))
}

func TestKeysThatABuiltInMapWouldLose(t *testing.T) {
	for _, keys := range [][]any{{[]int{1}}, {[1]any{[]int{1}}}, {0.0, math.Copysign(0, -1)}} {
		m := rbtree.NewFunc[pair, any](byText)
		for _, key := range keys {
			m.Store(pair{key}, 1)
		}
		_, err := yaml.Marshal(m)
		require.ErrorContains(t, err, "cannot encode the key")
	}
}

func TestTooManyForABoundedDeque(t *testing.T) {
	for _, f := range formats {
		d := deque.NewBounded[any](2)
		d.PushBack("old")
		require.ErrorContains(t, f.unmarshal([]byte("[1,2,3]"), d), "bounded at 2")
		within(t, tmds.Atomically, func(tx tmds.Tx) {
			require.ErrorContains(t, f.unmarshal([]byte("[1,2,3]"), addr(d.In(tx))), "bounded at 2")
		})
		require.Equal(t, "[old]", d.String())
		require.NoError(t, f.unmarshal([]byte("[1,2]"), d))
		require.Equal(t, "[1 2]", d.String())
	}
}

func TestAClosedDequeTakesNothing(t *testing.T) {
	for _, f := range formats {
		d := deque.New[any]()
		d.PushBack("old")
		d.Close()
		require.ErrorIs(t, f.unmarshal([]byte("[1]"), d), deque.ErrClosed)
		within(t, tmds.Atomically, func(tx tmds.Tx) {
			require.ErrorIs(t, f.unmarshal([]byte("[1]"), addr(d.In(tx))), deque.ErrClosed)
		})
		require.Equal(t, "[old]", d.String())
	}
}

func TestAnErrorSaysWhere(t *testing.T) {
	text := []byte(` {"k1": {}, "k2": {"name": 5}}`)
	var want, got *json.UnmarshalTypeError
	require.ErrorAs(t, json.Unmarshal(text, new(map[label]record)), &want)
	require.ErrorAs(t, new(btree.Map[label, record]).UnmarshalJSON(text), &got)
	require.Equal(t, want.Offset, got.Offset)
	require.ErrorContains(t, got, "name")

	text = []byte(` {"1": 1, "one": 1}`)
	require.ErrorAs(t, json.Unmarshal(text, new(map[int]any)), &want)
	require.ErrorAs(t, new(rbtree.Map[int, any]).UnmarshalJSON(text), &got)
	require.Equal(t, want.Offset, got.Offset)
}

// Under the race detector, this also shows that neither reads a container's fields.
func TestFieldsInTemplatesAndOmitzero(t *testing.T) {
	var doc struct {
		V tmds.Var[time.Time]      `json:",omitzero"`
		H hashmap.Map[string, any] `json:",omitzero"`
		O btree.Map[string, any]   `json:",omitzero"`
		D deque.Deque[any]         `json:",omitzero"`
	}
	page := template.Must(template.New("").Parse("{{.V}} {{.H}} {{.O}} {{.D}}"))
	show := func() string {
		var out strings.Builder
		require.NoError(t, json.NewEncoder(&out).Encode(&doc))
		require.NoError(t, page.Execute(&out, &doc))
		return out.String()
	}
	var wg sync.WaitGroup
	wg.Go(func() {
		doc.V.Store(time.Unix(0, 0).UTC())
		doc.H.Store("a", 1)
		doc.O.Store("b", 2)
		doc.D.PushBack(3)
	})
	show()
	wg.Wait()
	require.Equal(t, `{"V":"1970-01-01T00:00:00Z","H":{"a":1},"O":{"b":2},"D":[3]}`+
		"\n1970-01-01 00:00:00 +0000 UTC map[a:1] map[b:2] [3]", show())

	doc.V.Store(time.Time{}.In(time.FixedZone("Z", 0))) // zero only to its own IsZero
	doc.H.Delete("a")
	doc.O.Clear()
	doc.D.PopBack()
	require.Equal(t, "{}\n0001-01-01 00:00:00 +0000 Z map[] map[] []", show())
}

func TestNilContainersPrint(t *testing.T) {
	for _, c := range []fmt.Stringer{(*tmds.Var[any])(nil), (*btree.Map[string, any])(nil), (*deque.Deque[any])(nil)} {
		require.Equal(t, "<nil> <nil>", fmt.Sprint(c, " ", c.String()))
	}
}
