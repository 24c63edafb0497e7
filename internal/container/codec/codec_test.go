package codec

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMarshalLeavesHTMLAlone(t *testing.T) {
	out, err := Marshal("<a>\n")
	require.NoError(t, err)
	assert.Equal(t, `"<a>\n"`, string(out))
}

func decodes[T any](t *testing.T, data string, want T, wantSet bool) {
	t.Helper()
	got, set, err := UnmarshalValue[T]([]byte(data))
	require.NoError(t, err)
	assert.Equal(t, want, got)
	assert.Equal(t, wantSet, set)
}

func TestUnmarshalValue(t *testing.T) {
	decodes(t, "0", 0, true)
	decodes(t, `"null"`, "null", true)
	decodes(t, " null\n", 0, false)
	decodes(t, "null", struct{}{}, false)
	decodes[*int](t, "null", nil, true)
	decodes[[]int](t, "null", nil, true)
	decodes[map[int]int](t, "null", nil, true)
	decodes[any](t, "null", nil, true)

	_, set, err := UnmarshalValue[[]int]([]byte(`[1, "2"]`))
	assert.Error(t, err)
	assert.False(t, set)
}

// ordered prints as an ordered map does.
type ordered[K, V any] []Entry[K, V]

func (o ordered[K, V]) Format(f fmt.State, verb rune) { FormatInOrder(f, verb, o) }

// matchesBuiltin checks entries, which are in the order that json and fmt would
// choose, against a built-in map.
func matchesBuiltin[K comparable, V any](t *testing.T, entries ...Entry[K, V]) {
	t.Helper()
	builtin := Builtin(entries)
	require.Len(t, builtin, len(entries))

	want, err := json.Marshal(builtin)
	require.NoError(t, err)
	got, err := MarshalInOrder(entries)
	require.NoError(t, err)
	assert.Equal(t, string(want), string(got))

	decoded, null, err := UnmarshalEntries[K, V](got)
	require.NoError(t, err)
	assert.False(t, null)
	assert.ElementsMatch(t, entries, decoded)

	for _, format := range []string{"%v", "%+v", "%#v", "%4v"} {
		assert.Equal(t, fmt.Sprintf(format, builtin), fmt.Sprintf(format, ordered[K, V](entries)), format)
	}
}

func TestEntriesMatchABuiltinMap(t *testing.T) {
	type point struct{ X, Y int }
	matchesBuiltin[string, int](t)
	matchesBuiltin(t, Entry[string, string]{"", "}"}, Entry[string, string]{`a"`, "{"})
	matchesBuiltin(t, Entry[int, point]{-1, point{1, 2}}, Entry[int, point]{5, point{}})
	matchesBuiltin(t, Entry[netip.Addr, []int]{netip.MustParseAddr("192.0.2.1"), nil})
}

func TestEntriesKeepTheirOrder(t *testing.T) {
	entries := ordered[int, bool]{{9, true}, {10, false}, {1, true}}
	out, err := MarshalInOrder(entries)
	require.NoError(t, err)
	assert.Equal(t, `{"9":true,"10":false,"1":true}`, string(out))
	assert.Equal(t, "map[9:true 10:false 1:true]", fmt.Sprint(entries))
}

func TestEntriesThatJSONCannotHold(t *testing.T) {
	var unsupported *json.UnsupportedTypeError
	_, err := MarshalInOrder[[]byte, int](nil)
	assert.ErrorAs(t, err, &unsupported)
	_, err = MarshalInOrder[[2]int, int](nil)
	assert.ErrorAs(t, err, &unsupported)
	_, err = MarshalInOrder([]Entry[int, func()]{{}})
	assert.ErrorAs(t, err, &unsupported)
	_, _, err = UnmarshalEntries[[]byte, int]([]byte("{}"))
	assert.ErrorAs(t, err, &unsupported)
}

func TestUnmarshalEntries(t *testing.T) {
	entries, null, err := UnmarshalEntries[int, int]([]byte("null"))
	require.NoError(t, err)
	assert.True(t, null)
	assert.Empty(t, entries)

	for _, bad := range []string{`{"1":1,"x":2}`, `{"1":"x"}`, `[]`, `{`} {
		entries, _, err = UnmarshalEntries[int, int]([]byte(bad))
		assert.Error(t, err, bad)
		assert.Empty(t, entries, bad)
	}
}
