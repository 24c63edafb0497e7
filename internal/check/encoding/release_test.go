package encoding

import (
	"encoding/json"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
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

func TestJSONOfTheRelease(t *testing.T) {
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
