package maptest

import (
	"iter"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// A walk checks one iteration over a map that changes between its steps.
type walk struct {
	t          require.TestingT
	op         op
	consistent bool // the iteration is inside a transaction
	start      *model
	ahead      span
	seen       map[int]bool
	existed    map[entry]bool // at some time since the start
}

func newWalk(t require.TestingT, now *model, o op, consistent bool) *walk {
	w := &walk{t, o, consistent, now.clone(), o.span(), map[int]bool{}, map[entry]bool{}}
	w.changed(now)
	return w
}

func (w *walk) failf(format string, args ...any) {
	require.Failf(w.t, "wrong iteration by "+w.op.String(), format, args...)
}

// changed notes a state of the map that the iteration's next step may meet.
func (w *walk) changed(now *model) {
	if !w.consistent {
		for _, e := range now.entries {
			w.existed[e] = true
		}
	}
}

func (w *walk) yielded(now *model, k, v int) {
	current, present := now.load(k)
	switch {
	case w.seen[k]:
		w.failf("key %d came twice", k)
	case !w.ahead.holds(k):
		w.failf("key %d is out of order or range: want one in %+v", k, w.ahead)
	case w.consistent && (!present || v != current):
		w.failf("got %d: %d, but Load would give %d, %t", k, v, current, present)
	case !w.consistent && !w.existed[entry{k, v}]:
		w.failf("got %d: %d, which the map has not held since the iteration began", k, v)
	}
	w.seen[k] = true
	if now.ordered {
		passed := w.ahead
		w.ahead = w.ahead.past(k)
		passed.descending = !passed.descending
		w.requireNoneIn(now, passed.past(k))
	}
}

// requireNoneIn fails if a consistent, ordered iteration passes over a key.
func (w *walk) requireNoneIn(now *model, passed span) {
	if skipped := now.between(passed.lo, passed.hi); w.consistent && len(skipped) > 0 {
		w.failf("skipped %v", skipped)
	}
}

func (w *walk) ended(now *model) {
	if now.ordered {
		w.requireNoneIn(now, w.ahead)
	}
	whole := w.op.span()
	for _, e := range w.start.between(whole.lo, whole.hi) {
		_, present := now.load(e.key)
		if present && now.births[e.key] == w.start.births[e.key] && !w.seen[e.key] {
			w.failf("key %d was present throughout and never came", e.key)
		}
	}
}

func (s *suite) testIteration(t *testing.T) {
	bothWays(t, "BodyWrites", s.testBodyWrites)
	bothWays(t, "StopsEarly", s.testStopsEarly)
	bothWays(t, "IteratorsAreLazyAndReusable", s.testLazyIterators)
	t.Run("AcrossUndoneParts", s.testIterationAcrossUndo)
}

// testBodyWrites changes a map's shape under each kind of iteration.
func (s *suite) testBodyWrites(t *testing.T, way mode) {
	const base = 10
	n := min(s.size(2000), 300)
	top := base + 4*n
	// once returns a body that makes ops at the given step.
	once := func(when int, ops ...op) func(int, int) []op {
		return func(step, _ int) []op {
			if step != when {
				return nil
			}
			return ops
		}
	}
	bodies := map[string]func(step, key int) []op{
		"delete the current key": func(_, k int) []op { return []op{{method: opDelete, key: k}} },
		"delete it and store it again": func(_, k int) []op {
			return []op{{method: opDelete, key: k}, {method: opStore, key: k, value: 1}}
		},
		"delete its neighbours": func(_, k int) []op {
			return []op{{method: opDelete, key: k - 4}, {method: opDelete, key: k + 4}}
		},
		"store around it": func(_, k int) []op {
			if (k-base)%4 != 0 {
				return nil
			}
			return []op{{method: opFill, key: k - 1, hi: k + 2, value: 1}}
		},
		"grow":   once(n/4, op{method: opFill, hi: top, value: 1}),
		"shrink": once(n/4, op{method: opDrain, key: top / 16, hi: top - top/16}),
		"grow and shrink": once(n/4,
			op{method: opFill, key: top, hi: 2 * top}, op{method: opDrain, key: top, hi: 2 * top}),
		"clear":            once(n/4, op{method: opClear}),
		"clear and refill": once(n/4, op{method: opClear}, op{method: opFill, hi: top, value: 1}),
	}
	for name, body := range bodies {
		t.Run(name, func(t *testing.T) {
			for _, iteration := range s.iterations() {
				o := op{method: iteration, key: base + 2, hi: top - 7}
				if iteration == opDescend {
					o.key = o.hi
				}
				var want *model
				m := s.ints.filled(series(base, 4, n))
				way.run(m, func(v view) {
					want = s.newModel(series(base, 4, n))
					w := newWalk(t, want, o, way.name == inTransaction.name)
					for k, value := range o.iterate(v) {
						w.yielded(want, k, value)
						for _, write := range body(len(w.seen), k) {
							requireSame(t, want.apply(write), write.apply(v, s.ordered))
							w.changed(&model{entries: want.between(write.key, max(write.key+1, write.hi))})
						}
					}
					w.ended(want)
				})
				requireHolds(t, m, want.entries)
			}
		})
	}
}

// testStopsEarly leaves each iteration by break and by panic, and then writes.
func (s *suite) testStopsEarly(t *testing.T, way mode) {
	entries := series(0, 1, 50)
	m := s.ints.filled(entries)
	goroutines := runtime.NumGoroutine()
	for _, iteration := range append(s.iterations(), opKeys, opValues) {
		o := op{method: iteration, key: 25, hi: 50}
		for _, limit := range []int{1, 20} {
			way.run(m, func(v view) {
				calls := 0
				o.iterate(v)(func(int, int) bool {
					calls++
					return calls < limit
				})
				require.Equal(t, limit, calls, o)
				store(v, entries)
			})
		}
		require.PanicsWithValue(t, "body", func() {
			way.run(m, func(v view) { o.iterate(v)(func(int, int) bool { panic("body") }) })
		}, o)
		store(m, entries)
	}
	require.LessOrEqual(t, runtime.NumGoroutine(), goroutines)
	requireHolds(t, m, entries)
}

func (s *suite) testLazyIterators(t *testing.T, way mode) {
	entries := series(0, 1, 50)
	for _, iteration := range s.iterations() {
		o := op{method: iteration, key: 20, hi: 40}
		want := s.newModel(entries).apply(o).entries
		way.run(s.ints.zero(), func(v view) {
			seq := o.iterate(v)
			store(v, entries)
			for range 2 {
				require.ElementsMatch(t, want, collect(seq), o)
			}
		})
	}
}

// testIterationAcrossUndo steps one iterator by turns inside nested parts that
// fail, and outside them: the nodes that it stands in come and go.
func (s *suite) testIterationAcrossUndo(t *testing.T) {
	entries := series(0, 4, min(s.size(400), 40))
	for _, iteration := range s.iterations() {
		m := s.ints.filled(entries)
		o := op{method: iteration, key: 2 * len(entries), hi: 3 * len(entries)}
		atomically(func(tx tmds.Tx) {
			v, outside := m.in(tx), s.newModel(entries)
			store(v, entries[:len(entries)/2])
			w := newWalk(t, outside, o, true)
			next, stop := iter.Pull2(o.iterate(v))
			defer stop()
			more := true
			step := func(now *model) {
				k, value, ok := next()
				if more = ok; more {
					w.yielded(now, k, value)
				} else {
					w.ended(now)
				}
			}
			for step(outside); more; {
				undone(tx, func(tmds.Tx) {
					inside := outside.clone()
					fill := op{method: opFill, hi: 4 * len(entries), value: 1}
					inside.apply(fill)
					fill.apply(v, s.ordered)
					step(inside)
				})
				if more {
					step(outside)
				}
			}
		})
		requireHolds(t, m, entries)
	}
}
