package table

import (
	"cmp"
	"encoding/json"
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
// A row's ID is an index in primaries.
type machine[K comparable] struct {
	*testing.T
	rand      *rand.Rand
	primaries []K // in the order of rows with equal keys
	table     *Table[K, item]
	indexes   []modelIndex
	model     rowsByID
	version   int

	mirror tmds.Var[rowsByID] // which a hook keeps, while there is one
	remove func()

	met map[string]int // the rare cases
}

type rowsByID = map[int]item

type modelIndex struct {
	*Index[string, item]
	keys   func(item) []string
	unique bool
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

// idOf takes an ID as it is stored, or as JSON gives it back.
func idOf(r item) int { return int(r.ID.(float64)) }

func TestModel(t *testing.T) {
	type compound struct {
		odd bool
		n   int
	}
	t.Run("int", func(t *testing.T) { runModel(t, func(n int) int { return n - 5 }, true) })
	t.Run("string", func(t *testing.T) { runModel(t, func(n int) string { return fmt.Sprintf("id-%04d", n) }, true) })
	t.Run("struct", func(t *testing.T) { runModel(t, func(n int) compound { return compound{n > 1, n} }, true) })
	t.Run("colliding", func(t *testing.T) { runModel(t, id, false) })
}

// runModel takes the nth primary key from primary. If those do not ascend, it learns their
// order from another table.
func runModel[K comparable](t *testing.T, primary func(int) K, ascend bool) {
	met := map[string]int{}
	for seed := range uint64(8) {
		m := &machine[K]{T: t, rand: rand.New(rand.NewPCG(seed, 0)), model: rowsByID{}, met: met}
		for n := range 3 << seed {
			m.primaries = append(m.primaries, primary(n))
		}
		if !ascend {
			other := New(func(k K) K { return k })
			for _, k := range m.primaries {
				require.NoError(t, other.Store(k))
			}
			m.primaries = slices.Collect(NewIndex(other, func(K) int { return 0 }).Lookup(0))
		}
		m.table = New(func(r item) K { return m.primaries[idOf(r)] })
		for range 300 {
			switch n := m.rand.IntN(100); {
			case n < 2:
				m.toggleHook()
			case n < 7 && len(m.indexes) < 5:
				m.addIndex()
			case n < 60:
				m.step(nil)
			default:
				m.part(tmds.Atomically, 2)
			}
			if m.remove != nil {
				require.Equal(t, m.model, m.mirror.Load())
			}
		}
		require.NoError(t, m.table.store.check())
	}
	for _, rare := range []string{"duplicate", "undone", "hook", "new primary key", "update", "decode"} {
		require.Positive(t, met[rare], rare)
	}
}

func (m *machine[K]) word(n int) string { return fmt.Sprint(m.rand.IntN(n)) }

func (m *machine[K]) toggleHook() {
	if m.remove != nil {
		m.remove()
		m.remove = nil
		return
	}
	m.mirror.Store(maps.Clone(m.model))
	m.remove = m.table.OnChange(func(tx tmds.Tx, before, after tmds.Slot[item]) {
		m.met["hook"]++
		mirror := maps.Clone(m.mirror.In(tx).Load())
		r, present := after.Load()
		if !present {
			r = before.Value()
		}
		require.Equal(m, mirror[idOf(r)], before.Value())
		delete(mirror, idOf(r))
		if present {
			mirror[idOf(r)] = r
		}
		m.mirror.In(tx).Store(mirror)
	})
}

func (m *machine[K]) addIndex() {
	one := func(key func(item) string) func(item) []string {
		return func(r item) []string { return []string{key(r)} }
	}
	optional := func(r item) (string, bool) { return r.Code, r.Group != "0" }
	aliases := func(r item) []string { return []string{r.Code + r.Group, r.Code + "0"} }
	choices := []struct {
		IndexSpec[string, item]
		keys func(item) []string
	}{
		{IndexSpec[string, item]{Key: always(itemGroup)}, one(itemGroup)},
		{IndexSpec[string, item]{Key: always(itemGroup), Compare: strings.Compare}, one(itemGroup)},
		{IndexSpec[string, item]{Keys: itemTags}, itemTags},
		{IndexSpec[string, item]{Key: always(itemCode), Unique: true}, one(itemCode)},
		{IndexSpec[string, item]{Keys: aliases, Unique: true}, aliases},
		{IndexSpec[string, item]{Key: optional, Unique: true}, func(r item) []string {
			if r.Group == "0" {
				return nil
			}
			return []string{r.Code}
		}},
	}
	choice := choices[m.rand.IntN(len(choices))]
	x, err := AddIndex(m.table, choice.IndexSpec)
	added := modelIndex{x, choice.keys, choice.Unique}
	if added.refuses(m.model) {
		require.ErrorIs(m, err, ErrDuplicate)
		return
	}
	require.NoError(m, err)
	m.indexes = append(m.indexes, added)
}

// A filed is a row under one of its keys.
type filed struct {
	key string
	row item
}

// entries returns what x holds for rows, in order.
func (x modelIndex) entries(rows rowsByID) (entries []filed) {
	for _, r := range rows {
		for _, k := range slices.Compact(slices.Sorted(slices.Values(x.keys(r)))) {
			entries = append(entries, filed{k, r})
		}
	}
	slices.SortFunc(entries, compareFiled)
	return entries
}

func compareFiled(a, b filed) int {
	return cmp.Or(strings.Compare(a.key, b.key), idOf(a.row)-idOf(b.row))
}

func (x modelIndex) refuses(rows rowsByID) bool {
	if !x.unique {
		return false
	}
	entries := x.entries(rows)
	return len(entries) != len(slices.CompactFunc(entries, func(a, b filed) bool { return a.key == b.key }))
}

// expect checks the error of a write that should lead to next, and reports whether it does.
func (m *machine[K]) expect(next rowsByID, err error) bool {
	if slices.ContainsFunc(m.indexes, func(x modelIndex) bool { return x.refuses(next) }) {
		require.ErrorIs(m, err, ErrDuplicate)
		m.met["duplicate"]++
		return false
	}
	require.NoError(m, err)
	m.model = next
	return true
}

// with returns the model with rows stored.
func (m *machine[K]) with(rows ...item) rowsByID {
	next := maps.Clone(m.model)
	for _, r := range rows {
		next[idOf(r)] = r
	}
	return next
}

var errUndo = errors.New("undo")

// part runs some steps and inner parts under run, and may then undo them all.
func (m *machine[K]) part(run func(func(tmds.Tx) error) error, depth int) {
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
		m.met["undone"]++
	}
}

// newRow returns a new version of row n.
func (m *machine[K]) newRow(n int) item {
	m.version++
	r := item{ID: float64(n), Group: m.word(4), Code: m.word(4 * len(m.primaries)), Version: m.version}
	for range m.rand.IntN(5) {
		r.Tags = append(r.Tags, m.word(6))
	}
	old, present := m.model[n]
	if present && m.rand.IntN(2) == 0 {
		r.Code = old.Code
	}
	return r
}

// step does one operation, in tx unless that is nil.
func (m *machine[K]) step(tx *tmds.Tx) {
	var w tableOf[K] = m.table
	if tx != nil {
		w = m.table.In(*tx)
	}
	n := m.rand.IntN(len(m.primaries))
	key := m.primaries[n]
	want, present := m.model[n]
	switch choice := m.rand.IntN(1000); {
	case choice < 500:
		m.store(w, m.newRow(n))
	case choice < 560:
		m.compute(w, n)
	case choice < 600:
		w.Delete(key)
		delete(m.model, n)
	case choice < 640:
		got, ok := w.LoadAndDelete(key)
		require.Equal(m, []any{want, present}, []any{got, ok})
		delete(m.model, n)
	case choice < 642:
		w.Clear()
		clear(m.model)
	case choice < 650:
		m.decode(w)
	case choice < 800:
		got, ok := w.Load(key)
		require.Equal(m, []any{want, present, present, len(m.model)}, []any{got, ok, w.Contains(key), w.Len()})
	case choice < 830:
		rows := slices.SortedFunc(w.All(), func(a, b item) int { return a.Version - b.Version })
		require.Equal(m, slices.SortedFunc(maps.Values(m.model), func(a, b item) int { return a.Version - b.Version }), rows)
	case len(m.indexes) > 0:
		x := m.indexes[m.rand.IntN(len(m.indexes))]
		var view anyIndex = x.Index
		if tx != nil {
			view = x.In(*tx)
		}
		if choice < 880 {
			m.writeRange(view, x.entries(m.model))
		} else {
			m.query(view, x.entries(m.model))
		}
	}
}

func (m *machine[K]) store(w tableOf[K], r item) {
	old, present := m.model[idOf(r)]
	switch m.rand.IntN(4) {
	case 0:
		got, loaded, err := w.Swap(r)
		if !m.expect(m.with(r), err) {
			old, present = item{}, false
		}
		require.Equal(m, []any{old, present}, []any{got, loaded})
	case 1:
		got, loaded, err := w.LoadOrStore(r)
		if present {
			r = old
		}
		m.expect(m.with(r), err)
		require.Equal(m, []any{m.model[idOf(r)], present}, []any{got, loaded})
	default:
		m.expect(m.with(r), w.Store(r))
	}
}

func (m *machine[K]) compute(w tableOf[K], n int) {
	r, keep := m.newRow(n), m.rand.IntN(3) > 0
	if m.rand.IntN(8) == 0 {
		r.ID = float64((n + 1) % len(m.primaries))
	}
	got, ok, err := w.Compute(m.primaries[n], func(old item, loaded bool) (item, bool) {
		want, present := m.model[n]
		require.Equal(m, []any{want, present}, []any{old, loaded})
		return r, keep
	})
	switch {
	case !keep:
		require.NoError(m, err)
		delete(m.model, n)
	case idOf(r) != n:
		require.ErrorContains(m, err, "Compute changed a row's primary key")
		m.met["new primary key"]++
	case m.expect(m.with(r), err):
		require.Equal(m, []any{r, true}, []any{got, ok})
		return
	}
	require.Equal(m, []any{item{}, false}, []any{got, ok})
}

func (m *machine[K]) decode(w tableOf[K]) {
	next := maps.Clone(m.model)
	for range 3 {
		r := m.newRow(m.rand.IntN(len(m.primaries)))
		next[idOf(r)] = r
		delete(next, m.rand.IntN(len(m.primaries)))
	}
	data, err := json.Marshal(slices.Collect(maps.Values(next)))
	require.NoError(m, err)
	if m.expect(next, w.UnmarshalJSON(data)) {
		m.met["decode"]++
	}
}

func (m *machine[K]) writeRange(x anyIndex, entries []filed) {
	lo, hi := m.word(7), m.word(7)
	var ids []int
	for _, e := range entries {
		if lo <= e.key && e.key < hi && !slices.Contains(ids, idOf(e.row)) {
			ids = append(ids, idOf(e.row))
		}
	}
	if m.rand.IntN(5) == 0 {
		require.Equal(m, len(ids), x.DeleteBetween(lo, hi))
		maps.DeleteFunc(m.model, func(n int, _ item) bool { return slices.Contains(ids, n) })
		return
	}

	// The rows pass their codes round, and now and then one takes a random code or another's ID.
	rows, calls := make([]item, len(ids)), 0
	for i, n := range ids {
		rows[i] = m.newRow(n)
		if m.rand.IntN(2*len(ids)) > 0 {
			rows[i].Code = m.model[ids[(i+1)%len(ids)]].Code
		}
	}
	moved := len(ids) > 0 && m.rand.IntN(8) == 0
	if moved {
		rows[len(ids)-1].ID = float64((ids[len(ids)-1] + 1) % len(m.primaries))
	}
	n, err := x.UpdateBetween(lo, hi, func(old item) item {
		i := calls % len(ids) // the whole call may run again
		calls++
		require.Equal(m, m.model[ids[i]], old)
		return rows[i]
	})
	switch {
	case moved:
		require.ErrorContains(m, err, "UpdateBetween changed a row's primary key")
	case m.expect(m.with(rows...), err):
		require.Equal(m, len(ids), n)
		m.met["update"] += n
		return
	}
	require.Zero(m, n)
}

// query holds every method of x that reads against its entries in the model.
func (m *machine[K]) query(x anyIndex, entries []filed) {
	up := func(keep func(filed) bool) []pair {
		pairs := []pair{}
		for _, e := range entries {
			if keep(e) {
				pairs = append(pairs, pair{e.key, e.row.Version})
			}
		}
		return pairs
	}
	down := func(keep func(filed) bool) []pair {
		pairs := up(keep)
		slices.Reverse(pairs)
		return pairs
	}
	every := func(filed) bool { return true }
	lo, hi := m.word(7), m.word(7)
	require.Equal(m, up(every), pairsOf(x.All()))
	require.Equal(m, down(every), pairsOf(x.Backward()))
	require.Equal(m, up(func(e filed) bool { return e.key >= lo }), pairsOf(x.Ascend(lo)))
	require.Equal(m, down(func(e filed) bool { return e.key <= lo }), pairsOf(x.Descend(lo)))

	within := up(func(e filed) bool { return lo <= e.key && e.key < hi })
	require.Equal(m, within, pairsOf(x.Between(lo, hi)))
	require.Equal(m, len(within), x.CountBetween(lo, hi))

	at := filed{lo, item{ID: float64(m.rand.IntN(len(m.primaries)))}}
	if len(entries) > 0 && m.rand.IntN(2) == 0 {
		at = entries[m.rand.IntN(len(entries))]
	}
	require.Equal(m, up(func(e filed) bool { return compareFiled(e, at) > 0 }), pairsOf(x.After(at.key, at.row)))
	require.Equal(m, down(func(e filed) bool { return compareFiled(e, at) < 0 }), pairsOf(x.Before(at.key, at.row)))

	equal, found := up(func(e filed) bool { return e.key == lo }), []pair{}
	for r := range x.Lookup(lo) {
		found = append(found, pair{lo, r.Version})
	}
	require.Equal(m, equal, found)
	require.Equal(m, len(equal), x.Count(lo))
	require.Equal(m, slices.Compact(keysOf(x.All())), slices.Collect(x.Keys()))

	isFirst := func(pairs []pair) func(string, item, bool) {
		return func(k string, r item, ok bool) {
			require.Equal(m, len(pairs) > 0, ok)
			if ok {
				require.Equal(m, pairs[0], pair{k, r.Version})
			}
		}
	}
	isFirst(up(every))(x.Min())
	isFirst(down(every))(x.Max())
	r, ok := x.Load(lo)
	isFirst(equal)(lo, r, ok)
}
