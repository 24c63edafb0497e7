package encoding

import (
	"encoding/json"
	"maps"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
	"github.com/go-tmds/stm/tmds/table"
)

// saved is what testdata/d2965df.json holds. That release wrote it, with json.Marshal.
type saved struct {
	Hashmap        hashmap.Map[string, any]
	Btree, NoKeys  btree.Map[string, any]
	Skiplist       skiplist.Map[string, any]
	Rbtree         rbtree.Map[string, any]
	HashedRecords  hashmap.Map[label, record]
	SortedRecords  btree.Map[label, record]
	Deque, NoElems deque.Deque[any]
	Bytes          deque.Deque[byte]
	Record         tmds.Var[record]
	Nil            tmds.Var[*record]
	List           *node
}

var (
	savedRecord = record{"a<b", nullable{"note", true}, shy{1}, []byte("xyz"), time.Unix(1e9, 5).UTC(), &record{Name: "next"}, 1.5}
	savedLabels = map[label]record{2: savedRecord, 10: {}}
	savedElems  = []any{1.0, "é\u2028", nil, []any{true}}
	savedAnys   = map[string]any{"": nil, "<&>": 1e21, `"\`: "},{", "list": savedElems, "map": map[string]any{"k": -2.5}}
)

func TestJSONOfReleaseD2965df(t *testing.T) {
	text, err := os.ReadFile("testdata/d2965df.json")
	require.NoError(t, err)
	var s saved
	require.NoError(t, json.Unmarshal(text, &s))

	for _, m := range []tmds.Map[string, any]{&s.Hashmap, &s.Btree, &s.Skiplist, &s.Rbtree} {
		require.Equal(t, savedAnys, maps.Collect(m.All()))
	}
	require.Equal(t, savedLabels, maps.Collect(s.HashedRecords.All()))
	require.Equal(t, savedLabels, maps.Collect(s.SortedRecords.All()))
	require.Equal(t, savedElems, slices.Collect(s.Deque.All()))
	require.Equal(t, []byte{0, 1, 255}, slices.Collect(s.Bytes.All()))
	require.Equal(t, savedRecord, s.Record.Load())
	require.Equal(t, 2, s.List.Next.Load().ID)

	again, err := json.Marshal(&s)
	require.NoError(t, err)
	require.Equal(t, string(text), string(again))
}

// stored is what testdata/ee7923d.json and testdata/ee7923d.yaml hold. That release wrote them,
// with json.Marshal and yaml.Marshal, from the values below.
type stored struct {
	Hashmap        *hashmap.Map[string, any]
	Btree, NoKeys  *btree.Map[string, any]
	Skiplist       *skiplist.Map[string, any]
	Rbtree         *rbtree.Map[string, any]
	HashedRecords  *hashmap.Map[label, record]
	SortedRecords  *btree.Map[label, record]
	Deque, NoElems *deque.Deque[any]
	Bytes          *deque.Deque[byte]
	Record         *tmds.Var[record]
	Nil            *tmds.Var[*record]
	List           *node
	Table, NoRows  *table.Table[string, record]
	Counter, Zero  *tmds.Counter
}

// These survive both formats: YAML would read a whole float as an int, and a nil slice as an empty one.
var (
	storedRows = []record{
		{"", nullable{}, shy{}, []byte{}, time.Time{}, nil, nil},
		{"a<b", nullable{"note", true}, shy{1}, []byte("xyz"), time.Unix(1e9, 5).UTC(), &record{Name: "next", Bytes: []byte{}}, 1.5},
		{"null", nullable{}, shy{2}, []byte{0}, time.Unix(0, 0).UTC(), nil, "two\nlines"},
	}
	storedLabels = map[label]record{2: storedRows[1], 10: storedRows[0]}
	storedElems  = []any{0.5, "é\u2028", nil, []any{true}, "10"}
	storedAnys   = map[string]any{"": nil, "<&>": 1e21, `"\`: "},{", "list": storedElems, "map": map[string]any{"k": -2.5}}
	storedBytes  = []byte{0, 1, 255}
)

const storedCount = math.MinInt32

func newStored() *stored {
	name := func(r record) string { return r.Name }
	return &stored{Table: table.New(name), NoRows: table.New(name)}
}

func TestJSONAndYAMLOfReleaseEe7923d(t *testing.T) {
	for _, f := range []format{{"json", json.Marshal, json.Unmarshal}, {"yaml", yaml.Marshal, yaml.Unmarshal}} {
		t.Run(f.name, func(t *testing.T) {
			text, err := os.ReadFile("testdata/ee7923d." + f.name)
			require.NoError(t, err)
			s := newStored()
			byShy := table.NewIndex(s.Table, func(r record) int { return -r.Shy.N })
			require.NoError(t, f.unmarshal(text, s))

			for _, m := range []tmds.Map[string, any]{s.Hashmap, s.Btree, s.Skiplist, s.Rbtree} {
				require.Equal(t, storedAnys, maps.Collect(m.All()))
			}
			require.Equal(t, storedLabels, maps.Collect(s.HashedRecords.All()))
			require.Equal(t, storedLabels, maps.Collect(s.SortedRecords.All()))
			require.Equal(t, storedElems, slices.Collect(s.Deque.All()))
			require.Equal(t, storedBytes, slices.Collect(s.Bytes.All()))
			require.Equal(t, storedRows[1], s.Record.Load())
			require.Nil(t, s.Nil)
			require.Equal(t, 2, s.List.Next.Load().ID)
			require.ElementsMatch(t, storedRows, slices.Collect(s.Table.All()))
			for _, row := range storedRows {
				require.Equal(t, row, first(byShy.Load(-row.Shy.N)))
			}
			require.Equal(t, storedCount, s.Counter.Load())
			require.Equal(t, []int{0, 0, 0, 0}, []int{s.NoKeys.Len(), s.NoElems.Len(), s.NoRows.Len(), s.Zero.Load()})

			again, err := f.marshal(s)
			require.NoError(t, err)
			require.Equal(t, string(text), string(again))
		})
	}
}
