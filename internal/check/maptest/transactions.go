package maptest

import (
	"context"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

func (s *suite) testTransactions(t *testing.T) {
	t.Run("AbandonedWritesVanish", s.testAbandoned)
	t.Run("PointersAreNotFollowed", s.testPointers)
	t.Run("WritesStayPrivate", s.testPrivate)
	t.Run("UndoAtEveryDepth", s.testUndoDepths)
	t.Run("Irrevocably", s.testIrrevocably)
	t.Run("SnapshotIteration", s.testSnapshotIteration)
	t.Run("SwallowedConflict", s.testSwallowedConflict)
	t.Run("ViewAfterItsEnd", s.testStaleView)
	t.Run("WriteInSnapshot", s.testWriteInSnapshot)
	t.Run("ForgottenIn", s.testForgottenIn)
}

// upheave overwrites, grows, shrinks, clears and refills a map of keys below n.
func upheave(v view, n int) {
	op{method: opFill, hi: 4 * n, value: 1}.apply(v, false)
	op{method: opDrain, key: n / 2, hi: 4 * n}.apply(v, false)
	v.Clear()
	op{method: opFill, hi: n, value: 2}.apply(v, false)
}

func (s *suite) testAbandoned(t *testing.T) {
	n := s.size(200)
	for _, entries := range [][]entry{nil, series(0, 1, n)} {
		m := s.ints.zero()
		store(m, entries)
		for _, run := range []func(func(tmds.Tx) error) error{tmds.Atomically, tmds.Irrevocably} {
			abandon := func(end func() error) error {
				return run(func(tx tmds.Tx) error {
					upheave(m.in(tx), n)
					return end()
				})
			}
			require.Same(t, errUndo, abandon(func() error { return errUndo }))
			requireHolds(t, m, entries, "after an error")
			require.PanicsWithValue(t, "body", func() { _ = abandon(func() error { panic("body") }) })
			requireHolds(t, m, entries, "after a panic")
			aside(func() { _ = abandon(func() error { runtime.Goexit(); return nil }) })
			requireHolds(t, m, entries, "after Goexit")
		}

		ctx, cancel := context.WithCancel(t.Context())
		err := tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
			upheave(m.in(tx), n)
			cancel()
			return nil
		})
		cancel()
		require.ErrorIs(t, err, context.Canceled)
		requireHolds(t, m, entries, "after cancellation")

		upheave(m, n) // hangs if anything is still locked
	}
}

// testPointers shows the limit of an undo: it restores a stored pointer, and
// not what that points to.
func (s *suite) testPointers(t *testing.T) {
	m, target := s.Anys.make(anyCodec.compare), new(int)
	m.Store(nil, target)
	atomically(func(tx tmds.Tx) {
		undone(tx, func(tx tmds.Tx) {
			old, _ := m.in(tx).Swap(nil, new(int))
			*old.(*int) = 1
		})
	})
	got, _ := m.Load(nil)
	require.Same(t, target, got)
	require.Equal(t, 1, *target)
}

// testPrivate makes direct calls inside a body: each is a transaction of its own.
func (s *suite) testPrivate(t *testing.T) {
	n := s.size(200)
	entries := series(0, 1, n)
	for _, run := range []func(func(tmds.Tx) error) error{tmds.Atomically, tmds.Irrevocably} {
		m, other := s.ints.filled(entries), s.ints.zero()
		err := run(func(tx tmds.Tx) error {
			upheave(m.in(tx), n)
			requireSame(t, result{entries: entries}, op{method: opAll}.apply(m, s.ordered))
			require.Equal(t, n, m.Len())
			store(other, entries)
			return errUndo
		})
		require.ErrorIs(t, err, errUndo)
		requireHolds(t, m, entries)
		requireHolds(t, other, entries)
	}
}

// testUndoDepths reshapes a map at each depth of nesting, through one view,
// and requires each depth to find its own state when the deeper ones fail.
func (s *suite) testUndoDepths(t *testing.T) {
	n := s.size(800)
	script := []op{
		{method: opFill, hi: 2 * n, value: 1},
		{method: opDrain, key: 3, hi: 2*n - 3},
		{method: opFill, key: n / 2, hi: n, value: 2},
		{method: opClear},
		{method: opFill, hi: n, value: 3},
		{method: opStore, key: 1, value: 4},
	}
	for _, f := range []flavor{s.ints, s.boxed} {
		m := f.filled(series(0, 2, n/2))
		var descend func(tx tmds.Tx, v view, want *model, script []op)
		descend = func(tx tmds.Tx, v view, want *model, script []op) {
			requireSame(t, want.apply(script[0]), script[0].apply(v, s.ordered))
			if len(script) > 1 {
				undone(tx, func(tx tmds.Tx) { descend(tx, v, want.clone(), script[1:]) })
			}
			for _, o := range []op{{method: opLen}, {method: opAll}, {method: opLoad, key: 1}} {
				requireSame(t, want.apply(o), o.apply(v, s.ordered), "%v after %v", o, script[0])
			}
		}
		var want *model
		atomically(func(tx tmds.Tx) {
			want = s.newModel(series(0, 2, n/2))
			descend(tx, m.in(tx), want, script)
		})
		requireHolds(t, m, want.entries)
	}
}

// testIrrevocably requires readers to carry on, and writers to wait.
func (s *suite) testIrrevocably(t *testing.T) {
	entries := series(0, 1, 50)
	m := s.ints.filled(entries)
	written := make(chan struct{})
	runs := 0
	succeed(tmds.Irrevocably, func(tx tmds.Tx) {
		runs++
		old, _ := m.in(tx).Load(0)
		go func() {
			defer close(written)
			m.Compute(0, func(old int, _ bool) (int, bool) { return old + 1, true })
		}()
		m.in(tx).Store(0, old+100)
		aside(func() {
			for _, read := range s.reads() {
				o := op{method: read, hi: 10}
				want := s.newModel(entries).apply(o)
				assert.Equal(t, want, o.apply(m, s.ordered), o)
				snapshot(func(tx tmds.Tx) { assert.Equal(t, want, o.apply(m.in(tx), s.ordered), o) })
				runtime.Gosched() // lets the writer try
			}
		})
	})
	<-written
	require.Equal(t, 1, runs)
	entries[0].value = 101
	requireHolds(t, m, entries)
}

// testSnapshotIteration turns a map over, again and again, in the middle of
// a snapshot's iterations.
func (s *suite) testSnapshotIteration(t *testing.T) {
	n := s.size(400)
	entries := series(0, 1, n)
	for _, iteration := range s.iterations() {
		m := s.ints.filled(entries)
		o := op{method: iteration, key: n / 2, hi: n - 1}
		var got []entry
		snapshot(func(tx tmds.Tx) {
			for k, v := range o.iterate(m.in(tx)) {
				got = append(got, entry{k, v})
				if len(got)%(n/8) == 1 {
					aside(func() { upheave(m, n) })
				}
			}
			require.Equal(t, n, m.in(tx).Len())
		})
		if !s.ordered {
			slices.SortFunc(got, byKey)
		}
		require.Equal(t, s.newModel(entries).apply(o).entries, got, o)
		require.NoError(t, m.check())
	}
}

// testSwallowedConflict recovers from the unwinding by which a map's method
// ends a doomed attempt. That attempt must not commit.
func (s *suite) testSwallowedConflict(t *testing.T) {
	m := s.ints.filled([]entry{{1, 1}})
	interfere := asideOnce(func() { m.Store(1, 2) })
	atomically(func(tx tmds.Tx) {
		defer func() { _ = recover() }()
		v := m.in(tx)
		value, _ := v.Load(1)
		v.Store(2, value)
		interfere()
		store(v, series(3, 1, 50))
	})
	requireHolds(t, m, append([]entry{{1, 2}, {2, 2}}, series(3, 1, 50)...))
}

func (s *suite) testStaleView(t *testing.T) {
	for _, entries := range [][]entry{nil, series(0, 1, 10)} {
		m := s.ints.zero()
		store(m, entries)
		for _, run := range []func(func(tmds.Tx) error) error{tmds.Atomically, tmds.Snapshot, tmds.Irrevocably} {
			var (
				stale view
				all   func(func(int, int) bool)
			)
			succeed(run, func(tx tmds.Tx) { stale, all = m.in(tx), m.in(tx).All() })
			use := func() {
				for _, name := range slices.Concat(s.reads(), s.writes(s.ints)) {
					o := op{method: name, key: 1, hi: 5, old: 1}
					requireMisuse(t, "", func() { o.apply(stale, s.ordered) }, o)
				}
				requireMisuse(t, "", func() { collect(all) })
			}
			use()
			// A later transaction is likely to reuse the first one's memory.
			atomically(func(tmds.Tx) { use() })
		}
		requireHolds(t, m, entries)
	}
}

// testWriteInSnapshot requires the panic even of a write that would change
// nothing, so that the mistake shows whatever the data.
func (s *suite) testWriteInSnapshot(t *testing.T) {
	entries := series(0, 1, 10)
	m := s.ints.filled(entries)
	for _, write := range s.writes(s.ints) {
		for _, key := range []int{1, 100} { // present and absent
			o := op{method: write, key: key, hi: 5, old: 1, value: 2}
			requireMisuse(t, "Snapshot", func() {
				snapshot(func(tx tmds.Tx) { o.apply(m.in(tx), s.ordered) })
			}, o)
		}
	}
	requireHolds(t, m, entries)
}

// testForgottenIn writes directly what the enclosing transaction has read.
func (s *suite) testForgottenIn(t *testing.T) {
	for _, run := range []func(func(tmds.Tx) error) error{tmds.Atomically, tmds.Irrevocably} {
		m := s.ints.filled(series(0, 1, 10))
		requireMisuse(t, "In(tx)", func() {
			succeed(run, func(tx tmds.Tx) {
				value, _ := m.in(tx).Load(1)
				m.Store(1, value+1)
				m.in(tx).Store(2, 0)
			})
		})
		m.Store(1, 1)
		requireHolds(t, m, series(0, 1, 10))
	}
}
