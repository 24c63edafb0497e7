package tables

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/go-memdb"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

// A job has a field for each sort of index. No string is empty, which go-memdb takes for missing,
// apart from Node, which may be.
type job struct {
	ID, Owner, Node string
	Priority        int64
	Done            bool
	Tags            []string
}

type ownerPriority struct {
	owner    string
	priority int64
}

// twins are a table and a go-memdb database that get the same writes, and are asked the same questions.
type twins struct {
	*testing.T
	rand *rand.Rand

	db *memdb.MemDB

	jobs                         *table.Table[string, *job]
	byID, byOwner, byNode, byTag *table.Index[string, *job]
	byPriority                   *table.Index[int64, *job]
	byDone                       *table.Index[bool, *job]
	byBoth                       *table.Index[ownerPriority, *job]
	changes                      tmds.Var[[][2]*job]

	rowsCompared int
}

const jobsName = "jobs"

func newTwins(t *testing.T, seed uint64) *twins {
	owner, priority := &memdb.StringFieldIndex{Field: "Owner"}, &memdb.IntFieldIndex{Field: "Priority"}
	db, err := memdb.NewMemDB(&memdb.DBSchema{Tables: map[string]*memdb.TableSchema{
		jobsName: {Name: jobsName, Indexes: map[string]*memdb.IndexSchema{
			"id":       {Name: "id", Unique: true, Indexer: &memdb.StringFieldIndex{Field: "ID"}},
			"owner":    {Name: "owner", Indexer: owner},
			"node":     {Name: "node", AllowMissing: true, Indexer: &memdb.StringFieldIndex{Field: "Node"}},
			"tag":      {Name: "tag", AllowMissing: true, Indexer: &memdb.StringSliceFieldIndex{Field: "Tags"}},
			"priority": {Name: "priority", Indexer: priority},
			"done":     {Name: "done", Indexer: &memdb.BoolFieldIndex{Field: "Done"}},
			"both":     {Name: "both", Indexer: &memdb.CompoundIndex{Indexes: []memdb.Indexer{owner, priority}}},
		}},
	}})
	require.NoError(t, err)

	w := &twins{T: t, rand: rand.New(rand.NewPCG(seed, 0)), db: db, jobs: table.New(func(j *job) string { return j.ID })}
	w.byID = table.NewIndex(w.jobs, func(j *job) string { return j.ID })
	w.byOwner = table.NewIndex(w.jobs, func(j *job) string { return j.Owner })
	w.byTag = table.NewMultiIndex(w.jobs, func(j *job) []string { return j.Tags })
	w.byPriority = table.NewIndex(w.jobs, func(j *job) int64 { return j.Priority })
	w.byDone = table.NewIndex(w.jobs, func(j *job) bool { return j.Done })
	w.byBoth = table.NewIndex(w.jobs, func(j *job) ownerPriority { return ownerPriority{j.Owner, j.Priority} })
	w.byNode, err = table.AddIndex(w.jobs, table.IndexSpec[string, *job]{Key: func(j *job) (string, bool) { return j.Node, j.Node != "" }})
	require.NoError(t, err)
	w.jobs.OnChange(func(tx tmds.Tx, before, after tmds.Slot[*job]) {
		w.changes.In(tx).Store(append(slices.Clip(w.changes.In(tx).Load()), [2]*job{before.Value(), after.Value()}))
	})
	return w
}

func TestAnswersAreGoMemDBs(t *testing.T) {
	for seed := range uint64(4) {
		w := newTwins(t, seed)
		for range 500 {
			w.write()
			require.NoError(t, tmds.Snapshot(func(tx tmds.Tx) error {
				w.read(tx, w.db.Txn(false))
				return nil
			}))
		}
		require.Greater(t, w.rowsCompared, 10_000)
	}
}

// word returns one of n strings, some of which begin with others.
func (w *twins) word(n int) string { return fmt.Sprint("w", w.rand.IntN(n)) }

func (w *twins) priority() int64 { return w.rand.Int64N(9) - 4 }

func (w *twins) newJob() *job {
	j := &job{ID: w.word(150), Owner: w.word(15), Priority: w.priority(), Done: w.rand.IntN(2) == 0}
	if w.rand.IntN(2) == 0 {
		j.Node = w.word(4)
	}
	for range w.rand.IntN(4) {
		j.Tags = append(j.Tags, w.word(12))
	}
	return j
}

// write makes one write to each twin, and compares the results and the changes that they report.
func (w *twins) write() {
	txn := w.db.Txn(true)
	txn.TrackChanges()
	w.changes.Store(nil)
	j := w.newJob()
	old := w.one(txn.First(jobsName, "id", j.ID))
	switch n := w.rand.IntN(100); {
	case n < 75:
		previous, _, err := w.jobs.Swap(j)
		require.NoError(w, err)
		require.Same(w, old, previous)
		require.NoError(w, txn.Insert(jobsName, j))
	case n < 90:
		_, loaded := w.jobs.LoadAndDelete(j.ID)
		require.Equal(w, txn.Delete(jobsName, j) == nil, loaded)
	case n < 92:
		want, err := txn.DeleteAll(jobsName, "owner", j.Owner)
		require.NoError(w, err)
		require.Equal(w, want, w.byOwner.DeleteBetween(j.Owner, j.Owner+"\x00"))
	default:
		raised := map[*job]*job{}
		for _, old := range w.all(txn.Get(jobsName, "priority", j.Priority)) {
			raised[old] = &job{old.ID, old.Owner, old.Node, old.Priority + 1, !old.Done, old.Tags}
			require.NoError(w, txn.Insert(jobsName, raised[old]))
		}
		got, err := w.byPriority.UpdateBetween(j.Priority, j.Priority+1, func(old *job) *job { return raised[old] })
		require.NoError(w, err)
		require.Len(w, raised, got)
	}
	var want [][2]*job
	for _, c := range txn.Changes() {
		want = append(want, [2]*job{w.one(c.Before, nil), w.one(c.After, nil)})
	}
	txn.Commit()
	require.Equal(w, want, w.changes.Load())
}

func (w *twins) read(tx tmds.Tx, txn *memdb.Txn) {
	word, priority := w.word(15), w.priority()
	compareIndex(w, txn, "id", w.byID.In(tx), w.word(150))
	compareIndex(w, txn, "owner", w.byOwner.In(tx), word)
	compareIndex(w, txn, "node", w.byNode.In(tx), word)
	compareIndex(w, txn, "tag", w.byTag.In(tx), word)
	compareIndex(w, txn, "priority", w.byPriority.In(tx), priority)
	compareIndex(w, txn, "done", w.byDone.In(tx), priority > 0)
	compareIndex(w, txn, "both", w.byBoth.In(tx), ownerPriority{word, priority}, word, priority)

	var prefixed []*job
	for owner, j := range w.byOwner.In(tx).Ascend(word) {
		if !strings.HasPrefix(owner, word) {
			break
		}
		prefixed = append(prefixed, j)
	}
	w.same("prefix", w.all(txn.Get(jobsName, "owner_prefix", word)), prefixed)

	// go-memdb has no cursor, so its pages are slices of the whole.
	whole := w.all(txn.Get(jobsName, "owner"))
	if len(whole) > 0 {
		i := w.rand.IntN(len(whole))
		w.same("After", whole[i+1:], rowsOf(w.byOwner.In(tx).After(whole[i].Owner, whole[i])))
		slices.Reverse(whole[:i])
		w.same("Before", whole[:i], rowsOf(w.byOwner.In(tx).Before(whole[i].Owner, whole[i])))
	}
}

// compareIndex asks both twins about a key, which for go-memdb is args if there are any.
func compareIndex[I any](w *twins, txn *memdb.Txn, name string, x table.TxIndex[I, *job], key I, args ...any) {
	if args == nil {
		args = []any{key}
	}
	equal := w.all(txn.Get(jobsName, name, args...))
	w.same(name+" Lookup", equal, slices.Collect(x.Lookup(key)))
	require.Len(w, equal, x.Count(key), name)
	w.same(name+" All", w.all(txn.Get(jobsName, name)), rowsOf(x.All()))
	w.same(name+" Backward", w.all(txn.GetReverse(jobsName, name)), rowsOf(x.Backward()))
	w.same(name+" Ascend", w.all(txn.LowerBound(jobsName, name, args...)), rowsOf(x.Ascend(key)))

	// In an index that is not unique, ReverseLowerBound leaves out the rows that have the key itself.
	below := rowsOf(x.Descend(key))
	if name != "id" {
		below = below[len(equal):]
	}
	w.same(name+" Descend", w.all(txn.ReverseLowerBound(jobsName, name, args...)), below)

	first, _ := x.Load(key)
	_, least, _ := x.Min()
	_, greatest, _ := x.Max()
	w.same(name+" Load, Min and Max", []*job{
		w.one(txn.First(jobsName, name, args...)), w.one(txn.First(jobsName, name)), w.one(txn.Last(jobsName, name)),
	}, []*job{first, least, greatest})
}

// same requires the very same rows, in the same order.
func (w *twins) same(query string, want, got []*job) {
	if !slices.Equal(want, got) {
		require.Equal(w, want, got, query)
		w.Fatalf("%s: the rows are equal, but not the same", query)
	}
	w.rowsCompared += len(want)
}

func (w *twins) one(row any, err error) *job {
	require.NoError(w, err)
	j, _ := row.(*job)
	return j
}

func (w *twins) all(it memdb.ResultIterator, err error) (rows []*job) {
	require.NoError(w, err)
	for row := it.Next(); row != nil; row = it.Next() {
		rows = append(rows, row.(*job))
	}
	return rows
}

func rowsOf[I any](pairs iter.Seq2[I, *job]) (rows []*job) {
	for _, j := range pairs {
		rows = append(rows, j)
	}
	return rows
}
