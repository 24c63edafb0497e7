package encoding

import (
	"encoding/json"
	"fmt"
	"maps"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A nest holds the next one in any one of its fields, and the last holds a text.
type nest struct {
	Builtin  map[string]*nest             `json:"builtin"`
	Hashmap  *hashmap.Map[string, *nest]  `json:"hashmap"`
	Btree    *btree.Map[string, *nest]    `json:"btree"`
	Skiplist *skiplist.Map[string, *nest] `json:"skiplist"`
	Rbtree   *rbtree.Map[string, *nest]   `json:"rbtree"`
	Deque    *deque.Deque[*nest]          `json:"deque"`
	Var      *tmds.Var[*nest]             `json:"var"`
	Text     string                       `json:"text"`
}

// A nesting is one way to go from a nest to the next.
type nesting struct {
	field       string
	open, close string
	next        func(*nest) *nest
}

var (
	inBuiltin = nesting{"builtin", `{"k":`, "}", func(n *nest) *nest { return n.Builtin["k"] }}
	inBtree   = nesting{"btree", `{"k":`, "}", func(n *nest) *nest { return first(n.Btree.Load("k")) }}
	nestings  = []nesting{
		inBtree,
		{"skiplist", `{"k":`, "}", func(n *nest) *nest { return first(n.Skiplist.Load("k")) }},
		{"rbtree", `{"k":`, "}", func(n *nest) *nest { return first(n.Rbtree.Load("k")) }},
		{"hashmap", `{"k":`, "}", func(n *nest) *nest { return first(n.Hashmap.Load("k")) }},
		{"deque", "[", "]", func(n *nest) *nest { return first(n.Deque.PopFront()) }},
		{"var", "", "", func(n *nest) *nest { return n.Var.Load() }},
	}
)

func first[T any](v T, _ bool) T { return v }

// document returns text inside as many nests, as JSON that is also YAML.
func (n nesting) document(depth int, text string) []byte {
	return []byte(strings.Repeat(`{"`+n.field+`":`+n.open, depth) + `{"text":"` + text + `"}` + strings.Repeat(n.close+"}", depth))
}

// cost decodes such a document, checks the result, and returns the bytes that decoding allocated.
// Garbage counts too, so this caps what is in use at any moment.
func (n nesting) cost(t *testing.T, f format, depth int, text string) uint64 {
	data, decoded := n.document(depth, text), new(nest)
	bytes := allocated(func() { require.NoError(t, f.unmarshal(data, decoded)) })
	for range depth {
		decoded = n.next(decoded)
	}
	require.True(t, decoded.Text == text, "the text is not at the bottom")
	return bytes
}

func allocated(run func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestNestedInputIsNotCopiedAtEachLevel(t *testing.T) {
	const depth = 6
	text := strings.Repeat("x", 3_000_000)
	if testing.Short() {
		text = text[:300_000]
	}
	for _, f := range formats {
		limit := 2 * inBuiltin.cost(t, f, depth, text)
		for _, n := range nestings {
			require.Less(t, n.cost(t, f, depth, text), limit, "%s in %s", n.field, f.name)
		}

		data, m := inBtree.document(depth, text), new(btree.Map[string, *nest])
		data = fmt.Appendf(nil, `{"k":%s}`, data)
		within(t, tmds.Atomically, func(tx tmds.Tx) {
			cost := allocated(func() { require.NoError(t, f.unmarshal(data, addr(m.In(tx)))) })
			require.Less(t, cost, limit, "a view in %s", f.name)
		})
	}
}

// Each level is two of the decoder's 10,000: a struct and a map.
func TestOrderedMapsDecodeUpToTheDecodersLimit(t *testing.T) {
	require.ErrorContains(t, json.Unmarshal(inBtree.document(5000, ""), new(nest)), "depth")
	if testing.Short() {
		t.Skip("encoding/json scans the input again for each level")
	}
	inBtree.cost(t, formats[0], 4999, "bottom")
}

// aliases returns a document with a mapping of 200 keys, and n aliases of it.
func aliases(n int) []byte {
	doc := []byte("base: &b {")
	for i := range 200 {
		doc = fmt.Appendf(doc, "k%d: %d, ", i, i)
	}
	doc = append(doc, "}\n"...)
	for i := range n {
		doc = fmt.Appendf(doc, "s%d: *b\n", i)
	}
	return doc
}

func aliasesActAsInBuiltIn[M tmds.Map[string, any]](t *testing.T) {
	const few, many = 190, 200 // on either side of the decoder's limit
	var want map[string]map[string]any
	require.NoError(t, yaml.Unmarshal(aliases(few), &want))
	var got map[string]M
	require.NoError(t, yaml.Unmarshal(aliases(few), &got))
	require.Len(t, got, len(want))
	for name, m := range got {
		require.Equal(t, want[name], maps.Collect(m.All()))
	}

	require.ErrorContains(t, yaml.Unmarshal(aliases(many), &want), "excessive aliasing")
	require.ErrorContains(t, yaml.Unmarshal(aliases(many), &got), "excessive aliasing")
}

func TestYAMLAliasesCountAsInABuiltInMap(t *testing.T) {
	t.Run("hashmap", aliasesActAsInBuiltIn[*hashmap.Map[string, any]])
	t.Run("btree", aliasesActAsInBuiltIn[*btree.Map[string, any]])
	t.Run("skiplist", aliasesActAsInBuiltIn[*skiplist.Map[string, any]])
	t.Run("rbtree", aliasesActAsInBuiltIn[*rbtree.Map[string, any]])
}

// The aliases lie below the view here, and some of its keys are already present.
func TestYAMLAliasesInAView(t *testing.T) {
	doc := aliases(190)
	var want map[string]any
	require.NoError(t, yaml.Unmarshal(doc, &want))
	want["old"] = 1

	var m btree.Map[string, any]
	m.Store("old", 1)
	m.Store("s7", 2)
	within(t, tmds.Atomically, func(tx tmds.Tx) { require.NoError(t, yaml.Unmarshal(doc, addr(m.In(tx)))) })
	require.Equal(t, want, maps.Collect(m.All()))
}
