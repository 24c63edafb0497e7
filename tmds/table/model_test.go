package table

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// A machine applies random operations to a table and to a built-in map, and compares them.
type machine struct {
	*testing.T
	rand    *rand.Rand
	ids     int
	table   *Table[any, item]
	indexes []modelIndex
	unique  bool // there is a unique index of codes
	model   map[any]item
	version int

	duplicates, undone int
}

type modelIndex struct {
	*Index[string, item]
	keys func(item) []string
}

// A pair is what an index yields. A version names a row.
type pair struct {
	key     string
	version int
}

func pairsOf(seq iter.Seq2[string, item]) []pair {
	pairs := []pair{}
	for k, r := range seq {
		pairs = append(pairs, pair{k, r.Version})
	}
	return pairs
}

func TestModel(t *testing.T) {
	var duplicates, undone int
	for seed := range uint64(8) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			m := &machine{T: t, rand: rand.New(rand.NewPCG(seed, 0)), ids: 3 << seed, table: New(itemID), model: map[any]item{}}
			for range 300 {
				switch n := m.rand.IntN(100); {
				case n < 4 && len(m.indexes) < 4:
					m.addIndex()
				case n < 60:
					m.step(nil)
				default:
					m.part(tmds.Atomically, 2)
				}
			}
			require.NoError(t, m.table.store.check())
			duplicates, undone = duplicates+m.duplicates, undone+m.undone
		})
	}
	require.Positive(t, duplicates)
	require.Positive(t, undone)
}

func (m *machine) word(n int) string { return fmt.Sprint(m.rand.IntN(n)) }

func (m *machine) addIndex() {
	switch m.rand.IntN(3) {
	case 0:
		m.indexes = append(m.indexes, modelIndex{NewIndex(m.table, itemGroup), func(r item) []string { return []string{r.Group} }})
	case 1:
		m.indexes = append(m.indexes, modelIndex{NewMultiIndex(m.table, itemTags), itemTags})
	default:
		codes := map[string]bool{}
		for _, r := range m.model {
			codes[r.Code] = true
		}
		x, err := NewUniqueIndex(m.table, itemCode)
		if len(codes) < len(m.model) {
			require.ErrorIs(m, err, ErrDuplicate)
			return
		}
		require.NoError(m, err)
		m.indexes, m.unique = append(m.indexes, modelIndex{x, func(r item) []string { return []string{r.Code} }}), true
	}
}

var errUndo = errors.New("undo")

// part runs some steps and inner parts under run, and may then undo them all.
func (m *machine) part(run func(func(tmds.Tx) error) error, depth int) {
	before := maps.Clone(m.model)
	err := run(func(tx tmds.Tx) error {
		m.model = maps.Clone(before)
		for range m.rand.IntN(6) {
			if depth > 0 && m.rand.IntN(4) == 0 {
				m.part(tx.Nested, depth-1)
			} else {
				m.step(&tx)
			}
		}
		if m.rand.IntN(4) == 0 {
			return errUndo
		}
		return nil
	})
	if err != nil {
		m.model = before
		m.undone++
	}
}

// step does one operation, in tx unless that is nil.
func (m *machine) step(tx *tmds.Tx) {
	var w writer = m.table
	if tx != nil {
		w = m.table.In(*tx)
	}
	key := id(m.rand.IntN(m.ids))
	want, present := m.model[key]
	switch n := m.rand.IntN(1000); {
	case n < 550:
		m.store(w, key)
	case n < 620:
		w.Delete(key)
		delete(m.model, key)
	case n < 690:
		got, ok := w.LoadAndDelete(key)
		require.Equal(m, []any{want, present}, []any{got, ok})
		delete(m.model, key)
	case n < 692:
		w.Clear()
		clear(m.model)
	case n < 850:
		got, ok := w.Load(key)
		require.Equal(m, []any{want, present, present, len(m.model)}, []any{got, ok, w.Contains(key), w.Len()})
	case n < 880:
		rows := slices.Collect(w.All())
		require.Len(m, rows, len(m.model))
		got := map[any]item{}
		for _, r := range rows {
			got[r.ID] = r
		}
		require.Equal(m, m.model, got)
	case len(m.indexes) > 0:
		x := m.indexes[m.rand.IntN(len(m.indexes))]
		if tx == nil {
			m.query(x.Index, x.keys)
		} else {
			m.query(x.In(*tx), x.keys)
		}
	}
}

func (m *machine) store(w writer, key any) {
	m.version++
	r := item{ID: key, Group: m.word(4), Code: m.word(4 * m.ids), Version: m.version}
	for range m.rand.IntN(5) {
		r.Tags = append(r.Tags, m.word(6))
	}
	if old, ok := m.model[key]; ok && m.rand.IntN(2) == 0 {
		r.Code = old.Code
	}
	err := w.Store(r)
	for _, other := range m.model {
		if m.unique && other.Code == r.Code && other.ID != key {
			require.ErrorIs(m, err, ErrDuplicate)
			m.duplicates++
			return
		}
	}
	require.NoError(m, err)
	m.model[key] = r
}

// query holds All against the model, which leaves ties open, and every other method against All.
func (m *machine) query(x reader, keys func(item) []string) {
	want := map[pair]bool{}
	for _, r := range m.model {
		for _, k := range keys(r) {
			want[pair{k, r.Version}] = true
		}
	}
	all := pairsOf(x.All())
	require.True(m, slices.IsSortedFunc(all, func(a, b pair) int { return strings.Compare(a.key, b.key) }))
	for _, p := range all {
		if !want[p] {
			m.Fatalf("All yields %v twice, or has no such row", p)
		}
		delete(want, p)
	}
	require.Empty(m, want)

	where := func(pairs []pair, keep func(string) bool) []pair {
		return slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return !keep(p.key) })
	}
	lo, hi, down := m.word(7), m.word(7), slices.Clone(all)
	slices.Reverse(down)
	require.Equal(m, down, pairsOf(x.Backward()))
	require.Equal(m, where(all, func(k string) bool { return k >= lo }), pairsOf(x.Ascend(lo)))
	require.Equal(m, where(down, func(k string) bool { return k <= lo }), pairsOf(x.Descend(lo)))
	require.Equal(m, where(all, func(k string) bool { return lo <= k && k < hi }), pairsOf(x.Between(lo, hi)))

	equal, found := where(all, func(k string) bool { return k == lo }), []pair{}
	for r := range x.Lookup(lo) {
		found = append(found, pair{lo, r.Version})
	}
	require.Equal(m, equal, found)

	isFirst := func(pairs []pair) func(string, item, bool) {
		return func(k string, r item, ok bool) {
			require.Equal(m, len(pairs) > 0, ok)
			if ok {
				require.Equal(m, pairs[0], pair{k, r.Version})
			}
		}
	}
	isFirst(all)(x.Min())
	isFirst(down)(x.Max())
	r, ok := x.Load(lo)
	isFirst(equal)(lo, r, ok)
}
