package workload

import (
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
)

// A Mix is a blend of operations on one map that starts half full. The shares
// are percentages, and loads take the rest.
type Mix struct {
	Structure string
	Keys      Keys
	KeyType   KeyType // Ints if empty
	ValueSize int     // one of ValueSizes or MediumValueSizes; an int if zero, or unless the keys are ints

	Updates  int // split evenly between Store and Delete
	Ranges   int // each visits RangeLen entries of an ordered map
	RangeLen int
	Composed int // each inserts or deletes TxSize keys atomically
	TxSize   int
}

var keySuffixes = map[KeyType]string{Strings: "/strings", Hashes: "/hashes", URLs: "/urls", Pairs: "/structs"}

// Row returns the row that runs m on our structure and on each peer that has
// the operations it needs.
func (m Mix) Row(goroutines ...int) harness.Row {
	name := m.Structure + "/" + m.Keys.path()
	if suffix := keySuffixes[m.KeyType]; suffix != "" {
		name += suffix
	} else if m.ValueSize > ValueSizes[0] {
		name += fmt.Sprintf("/value=%dB", m.ValueSize)
	}
	if loads := 100 - m.Updates - m.Ranges - m.Composed; loads > 0 || m.Updates == 100 {
		name += fmt.Sprint("/loads=", loads)
	}
	if m.Ranges > 0 {
		name += fmt.Sprintf("/ranges=%d/len=%d", m.Ranges, m.RangeLen)
	}
	if m.Composed > 0 {
		name += fmt.Sprintf("/composed=%d/txsize=%d", m.Composed, m.TxSize)
	}
	return harness.Row{Name: name, Goroutines: goroutines, Subjects: m.subjects()}
}

// subjects varies the key or the value, but not both: each pair of types adds
// seconds to the build.
func (m Mix) subjects() []harness.Subject {
	switch m.KeyType {
	case Strings, Hashes, URLs:
		return typedSubjects(m, newStore[string, int])
	case Pairs:
		return typedSubjects(m, newPairStore)
	}
	switch m.ValueSize {
	case 32:
		return typedSubjects(m, newStore[int, [4]int64])
	case 64:
		return typedSubjects(m, newStore[int, [8]int64])
	case 128:
		return typedSubjects(m, newStore[int, [16]int64])
	case 136:
		return typedSubjects(m, newStore[int, [17]int64])
	case 256:
		return typedSubjects(m, newStore[int, [32]int64])
	case 1024:
		return typedSubjects(m, newStore[int, [128]int64])
	}
	return typedSubjects(m, newStore[int, int])
}

func typedSubjects[K key, V value](m Mix, create func(structure, subject string) store[K, V]) []harness.Subject {
	var subjects []harness.Subject
	for _, name := range append([]string{Ours}, peersOf[m.Structure]...) {
		if m.Composed > 0 && (name == XSync || name == SyncMap) {
			continue // they cannot change two keys at once
		}
		subjects = append(subjects, harness.Subject{Name: name, New: func(seed uint64) harness.Instance {
			return newMixRun(m, seed, func() store[K, V] { return create(m.Structure, name) }).instance()
		}})
	}
	return subjects
}

// A store is a map as the workloads see it.
type store[K key, V value] interface {
	Load(K) (V, bool)
	Store(K, V)
	Delete(K)
	// Of these two, only the bool is used.
	Swap(K, V) (V, bool)
	LoadAndDelete(K) (V, bool)
	Len() int
	Range(func(K, V) bool)
}

// Store and Delete do not say whether they changed the size of a map, and the
// forms that do say are slower in some maps. So only one key in auditEvery is
// updated through Swap and LoadAndDelete, and the check holds the map to the
// tally of those keys.
const auditEvery = 64

// weight is what the key with index i adds to the tally while it is present.
// Weights differ so that a lost insert and a lost delete do not cancel.
func weight(i int) int64 {
	if i%auditEvery != 0 {
		return 0
	}
	return int64(i) + 1
}

// A mixRun is one subject's map under a Mix.
type mixRun[K key, V value] struct {
	Mix
	store     store[K, V]
	keys      keyspace[K]
	values    *values[V]
	newPicker func(*harness.Worker) picker
	size      float64      // bytes an entry, once filled
	tally     atomic.Int64 // the weight of the keys that should be present
}

func newMixRun[K key, V value](m Mix, seed uint64, create func() store[K, V]) *mixRun[K, V] {
	r := &mixRun[K, V]{Mix: m, keys: newKeyspace[K](m.KeyType, m.Keys.N), values: newValues[V](), newPicker: m.Keys.pickers(seed)}
	initial := m.Keys.half(seed)
	before := harness.HeapBytes()
	r.store = create()
	var tally int64
	for _, i := range initial {
		r.store.Store(r.keys.key(i), *r.values.of(i))
		tally += weight(i)
	}
	r.tally.Store(tally)
	// Below this, the runtime's own comings and goings drown the figure.
	if len(initial) >= 1<<12 {
		r.size = (harness.HeapBytes() - before) / float64(len(initial))
	}
	runtime.KeepAlive(initial)
	return r
}

func (r *mixRun[K, V]) instance() harness.Instance {
	return harness.Instance{Loop: r.loop, Check: r.check, BytesPerEntry: r.size}
}

func (r *mixRun[K, V]) loop(w *harness.Worker) {
	// The low 16 random bits choose the operation, by these upper bounds.
	bound := func(percent int) uint64 { return uint64(percent) << 16 / 100 }
	var (
		updates  = bound(r.Updates)
		ranges   = bound(r.Updates + r.Ranges)
		composed = bound(r.Updates + r.Ranges + r.Composed)

		m, keys, pick = r.store, r.keys, r.newPicker(w)
		ordered, _    = m.(ours.Scanner[K])
		tx            transaction[K, V]
		tally         int64
	)
	if r.Composed > 0 {
		tx = transaction[K, V]{m.(ours.Toggler[K, V]), scratch[ours.Change[K, V]](r.TxSize), scratch[int64](r.TxSize)}
	}
	for w.Next() {
		bits := w.Rand()
		i := pick.next(bits)
		k := keys.key(i)
		switch op, insert := bits&0xffff, bits&(1<<16) != 0; {
		case op >= composed:
			m.Load(k)
		case op >= ranges:
			tally += r.toggle(w, &pick, &tx, i)
		case op >= updates:
			ordered.Scan(k, r.RangeLen)
		case i%auditEvery == 0:
			tally += r.audited(i, insert)
		case insert:
			m.Store(k, *r.values.of(i))
		default:
			m.Delete(k)
		}
	}
	r.tally.Add(tally)
}

// audited does one update and returns what it adds to the tally.
func (r *mixRun[K, V]) audited(i int, insert bool) int64 {
	if insert {
		if _, loaded := r.store.Swap(r.keys.key(i), *r.values.of(i)); !loaded {
			return weight(i)
		}
	} else if _, loaded := r.store.LoadAndDelete(r.keys.key(i)); loaded {
		return -weight(i)
	}
	return 0
}

// A transaction is one worker's buffers for composed operations.
type transaction[K key, V value] struct {
	ours.Toggler[K, V]
	changes []ours.Change[K, V]
	weights []int64 // of the changes' keys
}

// toggle does one transaction, whose first key has index i, and returns what
// it adds to the tally.
func (r *mixRun[K, V]) toggle(w *harness.Worker, pick *picker, tx *transaction[K, V], i int) (tally int64) {
	changes, weights := tx.changes, tx.weights
	for j := range changes {
		if j > 0 {
			i = pick.next(w.Rand())
		}
		changes[j] = ours.Change[K, V]{Key: r.keys.key(i), Value: r.values.of(i)}
		weights[j] = weight(i)
	}
	tx.Toggle(changes)
	for j := range changes {
		if changes[j].Deleted {
			tally -= weights[j]
		} else {
			tally += weights[j]
		}
	}
	return tally
}

func (r *mixRun[K, V]) check() (err error) {
	_, ordered := r.store.(ours.Scanner[K])
	seen := make([]bool, r.Keys.N)
	n, last, tally := 0, -1, int64(0)
	r.store.Range(func(k K, v V) bool {
		switch i := r.keys.index(k); {
		case i < 0 || i >= len(seen):
			err = fmt.Errorf("key %v was never stored", k)
		case seen[i]:
			err = fmt.Errorf("key %v is there twice", k)
		case ordered && i < last:
			err = fmt.Errorf("key %v is out of order", k)
		case v != *r.values.of(i):
			err = fmt.Errorf("key %v has a value that was never stored for it", k)
		default:
			seen[i] = true
			n, last, tally = n+1, i, tally+weight(i)
		}
		return err == nil
	})
	if err != nil {
		return err
	}
	if size := r.store.Len(); size != n {
		return fmt.Errorf("the map has %d entries but a Len of %d", n, size)
	}
	if want := r.tally.Load(); tally != want {
		return fmt.Errorf("the keys present tally %d but the successful updates %d", tally, want)
	}
	for i := 0; i < len(seen); i += auditEvery {
		if v, ok := r.store.Load(r.keys.key(i)); ok != seen[i] || ok && v != *r.values.of(i) {
			return fmt.Errorf("a load and an iteration disagree on key %v", r.keys.key(i))
		}
	}
	return nil
}
