package maptest

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-tmds/stm/tmds"
)

// testIsolation forces each way that a clash can go wrong, first for every
// method and then at every place in a map.
func (s *suite) testIsolation(t *testing.T) {
	clashes := slices.Concat(s.clashesOfEveryMethod(), s.clashesEverywhere())
	for i, schedule := range []struct {
		name     string
		run      func(clash, *testing.T)
		readOnly bool
	}{
		{"NoWriteSkew", clash.commits, false},
		{"UndonePartKeepsItsReads", clash.commitsAfterUndo, false},
		{"OpaqueBeforeTheSearch", clash.opaqueFlagFirst, false},
		{"OpaqueAfterTheSearch", clash.opaqueFlagLast, false},
		{"RetryWakes", clash.wakes, false},
		{"OrElseWakes", clash.wakesInOrElse, false},
		{"SnapshotStaysPut", clash.frozen, true},
	} {
		t.Run(schedule.name, func(t *testing.T) {
			// The slower ways to run give each schedule a different sample.
			stride := 1000 / s.scale(1000)
			for j := i % stride; j < len(clashes); j += stride {
				c := clashes[j]
				if !schedule.readOnly || slices.Contains(s.reads(), c.op.method) {
					c.m = s.ints.zero()
					store(c.m, c.before)
					schedule.run(c, t)
				}
			}
		})
	}
	t.Run("MirroredInserts", s.testMirroredInserts)
	t.Run("RandomRivals", func(t *testing.T) {
		checkProperty(t, 1, s.scale(1000), s.runRivals)
	})
}

// clashesOfEveryMethod pairs each method with each kind of write that changes
// its result, in maps of several sizes. The key in question is always mid.
func (s *suite) clashesOfEveryMethod() (clashes []clash) {
	const mid, far = 200, 1000
	var (
		insert = op{method: opStore, key: mid, value: 7}
		drop   = op{method: opDelete, key: mid}
		wipe   = op{method: opClear}
		grow   = op{method: opFill, key: mid + 1, hi: mid + 100}
		shrink = op{method: opDrain, key: mid + 1, hi: mid + 100}
	)
	rivals := [][]op{
		{insert},
		{drop},
		{wipe},
		{{method: opStore, key: 0, value: 7}, {method: opStore, key: far, value: 7}},
		// These first replace the cells that the transaction has read.
		{wipe, insert},
		{grow, shrink, insert},
		{grow, drop},
	}
	shapes := []struct {
		about   string
		entries []entry
	}{
		{"a zero map", nil},
		{"a map of that key alone", series(mid, 1, 1)},
		{"a map with that key", series(mid-120, 4, 60)},
		{"a map without that key", series(mid-118, 4, 60)},
	}
	for _, shape := range shapes {
		for _, m := range slices.Concat(s.reads(), s.writes(s.ints)) {
			o := op{method: m, key: mid, hi: mid + 1, old: mid, value: 9}
			switch {
			case m == opLower:
				o.key++
			case m == opHigher:
				o.key--
			case !slices.Contains(shape.entries, entry{mid, mid}):
				o.old = insert.value
			}
			for _, rival := range rivals {
				if c, ok := s.newClash(shape.entries, o, rival...); ok {
					c.about = shape.about
					clashes = append(clashes, c)
				}
			}
		}
	}
	return clashes
}

// clashesEverywhere puts a clash at each key and in each gap of a map, since
// some of them lie at the edge of a node, or below an inner node of a tree.
func (s *suite) clashesEverywhere() (clashes []clash) {
	entries := series(8, 4, 100)
	if s.Light {
		entries = entries[:40]
	}
	for i, e := range entries {
		hit, gap := e.key, e.key+2
		insert := op{method: opStore, key: gap, value: 7}
		drop := func(key int) op { return op{method: opDelete, key: key} }
		// Each list is the transaction's op and then the rival's.
		lists := [][]op{
			{{method: opLoad, key: hit}, drop(hit)},
			// Deleting a neighbour may move the key, or the gap, to another node.
			{{method: opLoad, key: hit}, drop(hit - 4), {method: opStore, key: hit, value: 7}},
			{{method: opLoad, key: gap}, drop(hit + 4*(i%2)), insert},
		}
		if s.ordered {
			lists = append(lists,
				[]op{{method: opCeiling, key: gap - 1}, insert},
				[]op{{method: opFloor, key: gap + 1}, insert},
				[]op{{method: []method{opBetween, opCountBetween, opDeleteBetween}[i%3], key: gap - 1, hi: gap + 2}, insert},
				[]op{{method: []method{opHigher, opLower}[i%2], key: gap}, drop(hit + 4*(1-i%2))},
			)
		}
		for _, list := range lists {
			if c, ok := s.newClash(entries, list[0], list[1:]...); ok {
				c.about = fmt.Sprint("a map of ", len(entries), " multiples of 4")
				clashes = append(clashes, c)
			}
		}
	}
	return clashes
}

// testMirroredInserts overlaps "store x unless y is present" with its mirror
// image. Only one of them may store.
func (s *suite) testMirroredInserts(t *testing.T) {
	n := s.size(800)
	m := s.ints.filled(series(0, 2, n))
	for x := 1; x < n; x += 2 {
		y := 2*n - x
		storeUnless := func(tx tmds.Tx, key, other int) {
			if !m.in(tx).Contains(other) {
				m.in(tx).Store(key, 1)
			}
		}
		mirror := asideOnce(func() { atomically(func(tx tmds.Tx) { storeUnless(tx, y, x) }) })
		atomically(func(tx tmds.Tx) {
			storeUnless(tx, x, y)
			mirror()
		})
		require.True(t, m.Contains(y), y)
		require.False(t, m.Contains(x), x)
	}
	require.NoError(t, m.check())
}

// runRivals interrupts a random transaction with another. Each attempt must
// have seen, as far as it got, the map before the rival or the map after it.
func (s *suite) runRivals(t *rapid.T) {
	x := s.newMachine(t, s.ints)
	drawOps := func(most int) []op {
		ops := make([]op, 1+x.draw(most, "ops"))
		for i := range ops {
			ops[i] = x.anyOp()
		}
		return ops
	}
	for _, o := range drawOps(4) {
		x.call(x.m, o)
	}
	ours, theirs := drawOps(6), drawOps(3)
	pause := x.draw(len(ours), "pause")
	t.Log(ours, "with, after op", pause, theirs)

	var (
		flag     tmds.Var[bool]
		attempts [][]result
	)
	interfere := asideOnce(func() {
		atomically(func(tx tmds.Tx) {
			for _, o := range theirs {
				o.apply(x.m.in(tx), s.ordered)
			}
			flag.In(tx).Load() // finding it unset puts the rival first
		})
	})
	atomically(func(tx tmds.Tx) {
		flag.In(tx).Store(true)
		attempts = append(attempts, nil)
		seen := &attempts[len(attempts)-1]
		for i, o := range ours {
			*seen = append(*seen, o.apply(x.m.in(tx), s.ordered))
			if i == pause {
				interfere()
			}
		}
	})

	early := x.model.clone().applyAll(ours)
	x.model.applyAll(theirs)
	late := x.model.applyAll(ours)
	for i, seen := range attempts {
		if i == len(attempts)-1 || !slices.EqualFunc(early[:len(seen)], seen, result.equal) {
			for j, got := range seen {
				requireSame(t, late[j], got, "%v in attempt %d of %d", ours[j], i+1, len(attempts))
			}
		}
	}
	requireHolds(t, x.m, x.model.entries)
}
