package maptest

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func (s *suite) testEncoding(t *testing.T) {
	t.Run("LikeTheBuiltInMap", s.testLikeBuiltIn)
	t.Run("KeyOrder", s.testKeyOrder)
	t.Run("UnsupportedJSON", s.testUnsupportedJSON)
	t.Run("UnmarshalMerges", s.testUnmarshalMerges)
	t.Run("BadJSONChangesNothing", s.testBadJSON)
	t.Run("StructField", s.testStructField)
	t.Run("Insert", s.testInsert)
}

// holding returns a map with the entries of a built-in one.
func holding[K comparable, V any](kind Kind[K, V], entries map[K]V) instance[K, V] {
	m := kind.make(nil)
	m.Insert(maps.All(entries))
	return m
}

func marshal(t *testing.T, v any) string {
	data, err := json.Marshal(v)
	require.NoError(t, err)
	return string(data)
}

func (s *suite) testLikeBuiltIn(t *testing.T) {
	for _, entries := range []map[int]int{{}, {1: 2}, {-3: 1, 0: 0, 4: -9, 7: 255}} {
		requireLikeBuiltIn(t, s.Ints, entries, "%d", "%x", "%04d")
	}
	requireLikeBuiltIn(t, s.Strings, map[string]string{"": "empty", `"\`: "\n", "<&>": "<b>", "é": "\u2028", "b": ""}, "%s", "%q")
	requireLikeBuiltIn(t, s.Sets, map[ID]struct{}{3: {}, 1: {}, 65535: {}})
	requireLikeBuiltIn(t, s.Boxed, map[string]Large{"a": {Extra: "x"}, "b": {Words: [17]int64{1, 2}}})

	floats := map[float64]int{math.NaN(): 1, math.Inf(-1): 2, 10: 3, 2.5: 4}
	require.Equal(t, fmt.Sprint(floats), fmt.Sprint(holding(s.Floats, floats).direct))
}

// requireLikeBuiltIn prints, marshals and unmarshals a map of entries, whose
// keys must sort in the same order as their text does.
func requireLikeBuiltIn[K comparable, V any](t *testing.T, kind Kind[K, V], entries map[K]V, formats ...string) {
	m := holding(kind, entries)
	for _, format := range append(formats, "%v", "%+v") {
		require.Equal(t, fmt.Sprintf(format, entries), fmt.Sprintf(format, m.direct), format)
	}
	text := marshal(t, entries)
	require.Equal(t, text, marshal(t, m.direct))

	decoded, _ := kind.zero()
	require.NoError(t, json.Unmarshal([]byte(text), decoded.direct))
	require.Equal(t, entries, maps.Collect(decoded.All()))
	require.NoError(t, decoded.check())
}

func (s *suite) testKeyOrder(t *testing.T) {
	entries := map[int]int{10: 1, 9: 2, -1: 3, -2: 4}
	m := holding(s.Ints, entries)
	require.Equal(t, "map[-2:4 -1:3 9:2 10:1]", fmt.Sprint(m.direct))
	if !s.ordered {
		require.Equal(t, marshal(t, entries), marshal(t, m.direct))
		return
	}
	require.Equal(t, `{"-2":4,"-1":3,"9":2,"10":1}`, marshal(t, m.direct))

	reversed := s.Anys.make(func(a, b any) int { return boxedInts.compare(b, a) })
	reversed.Insert(maps.All(map[any]any{1: "a", 2: "b", 3: "c"}))
	require.Equal(t, "map[3:c 2:b 1:a]", fmt.Sprint(reversed.direct))
}

func (s *suite) testUnsupportedJSON(t *testing.T) {
	var unsupported *json.UnsupportedTypeError
	_, err := json.Marshal(holding(s.Boxed, map[string]Large{"a": {Extra: func() {}}}).direct)
	require.ErrorAs(t, err, &unsupported, "a value that JSON cannot hold")

	m := s.Slices.make(largeCodec.compare)
	m.Store(Large{}, nil)
	_, err = json.Marshal(m.direct)
	// The error is of another type with GOEXPERIMENT=jsonv2.
	_, want := json.Marshal(map[Large][]int{{}: nil}) //nolint:staticcheck // it is meant to fail
	require.ErrorAs(t, err, reflect.New(reflect.TypeOf(want)).Interface(), "a key that JSON cannot hold")
	var mismatch *json.UnmarshalTypeError
	require.ErrorAs(t, json.Unmarshal([]byte(`{"a":[1]}`), m.direct), &mismatch)
	require.Equal(t, 1, m.Len())
}

func (s *suite) testUnmarshalMerges(t *testing.T) {
	for _, text := range []string{
		`{}`,
		`null`,
		` { "b" : {"Extra": 2}, "c": {} } `,
		`{"c": {"Extra": 1}, "c": {"Words": [5]}}`,
		`{"a": null, "\u0062": {"Words": [1]}}`,
	} {
		want := map[string]Large{"a": {Extra: "a"}, "b": {Words: [17]int64{7, 7}, Extra: "b"}}
		m := holding(s.Boxed, want)
		require.NoError(t, json.Unmarshal([]byte(text), &want))
		require.NoError(t, json.Unmarshal([]byte(text), m.direct))
		require.Equal(t, maps.Collect(maps.All(want)), maps.Collect(m.All()), text) // nil is as good as empty
		require.NoError(t, m.check())
	}
}

func (s *suite) testBadJSON(t *testing.T) {
	entries := map[int]int{1: 1, 2: 2}
	m := holding(s.Ints, entries)
	for _, text := range []string{
		``,
		`{"1": 5, "3": 5`,
		`{"1": 5} trailing`,
		`{"1": 5, "2": "two", "3": 5}`,
		`{"1": 5, "two": 2, "3": 5}`,
		`{"1": 5, "99999999999999999999": 2}`,
		`[1, 2]`,
		`"text"`,
	} {
		want := json.Unmarshal([]byte(text), new(map[int]int))
		require.Error(t, want)
		require.IsType(t, want, m.UnmarshalJSON([]byte(text)), text)
		require.Equal(t, entries, maps.Collect(m.All()), text)
	}
}

func (s *suite) testStructField(t *testing.T) {
	m, holder := s.Strings.zero()
	require.Equal(t, `{"Flag":false,"Map":{}}`, marshal(t, holder))
	require.Equal(t, "map[]", fmt.Sprint(m.direct))

	const text = `{"Flag":true,"Map":{"a":"x","b":"y"}}`
	require.NoError(t, json.Unmarshal([]byte(text), holder))
	require.Equal(t, map[string]string{"a": "x", "b": "y"}, maps.Collect(m.All()))
	require.Equal(t, text, marshal(t, holder))
}

func (s *suite) testInsert(t *testing.T) {
	n := s.size(3000)
	ascending, descending := series(0, 2, n), series(3*n, -3, n)
	inputs := [][]entry{
		nil,
		{{1, 1}, {1, 2}, {0, 3}, {1, 4}},
		ascending,
		descending,
		slices.Concat(ascending, []entry{{2 * (n - 1), 1}}, descending),
	}
	for _, f := range []flavor{s.ints, s.boxed} {
		for _, before := range [][]entry{nil, series(n/2, 5, n/10)} {
			for _, input := range inputs {
				m, want := f.zero(), s.newModel(before)
				store(m, before)
				m.insert(func(yield func(int, int) bool) {
					for _, e := range input {
						want.store(e.key, e.value)
						m.Contains(e.key) // the sequence runs with no lock held
						if !yield(e.key, e.value) {
							return
						}
					}
				})
				requireHolds(t, m, want.entries)
			}
		}
	}

	m := s.ints.filled(ascending)
	m.insert(m.All())
	require.PanicsWithValue(t, "sequence", func() {
		m.insert(func(yield func(int, int) bool) {
			yield(0, 0)
			panic("sequence")
		})
	})
	store(m, ascending)
	requireHolds(t, m, ascending)
}
