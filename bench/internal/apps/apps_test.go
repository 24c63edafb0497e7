package apps

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// small has each application at a size that is quick, and crowded enough to conflict.
var small = map[string]workload{
	"vacation": vacationConfig{relations: 100, tasks: 2000, queries: 4, queriedPercent: 60, bookingPercent: 80}.generate,
	"intruder": intruderConfig{flows: 200, maxLength: 32, attackPercent: 10}.generate,
	"kmeans":   kmeansConfig{points: 500, clusters: 3, passes: 3}.generate,
	"genome":   genomeConfig{length: 2000, segments: 600}.generate,
	"ssca2":    ssca2Config{vertices: 100, maxClique: 8, maxParallel: 3}.generate,
	"lee":      leeConfig{side: 32, routes: 300}.generate,
	"bench7":   bench7Config{levels: 3, composites: 20, tasks: 800, readOnlyPercent: 40, longTraversals: true}.generate,
}

// finished runs a small application to its end.
func finished(name string, m mode, goroutines int) (program, *session) {
	t := &team{mode: m, size: goroutines}
	s := t.newSession()
	p := small[name](1)(s)
	p.run(t)
	return p, s
}

func verify(p program, s *session) (err error) {
	s.scan(func() { err = p.verify(s) })
	return err
}

func TestEveryModeVerifies(t *testing.T) {
	for name, w := range small {
		for _, subject := range row(name, w).Subjects {
			t.Run(name+"/"+subject.Name, func(t *testing.T) {
				in := subject.New(7)
				for _, goroutines := range []int{2, 8} {
					in.Reset()
					assert.Positive(t, in.Job(goroutines))
					require.NoError(t, in.Check())
				}
			})
		}
	}
}

// Intruder, kmeans, genome and ssca2 have one right answer, which verify knows.
// The others do only on one goroutine.
func TestModesDoTheSameWork(t *testing.T) {
	outcomes := func(m mode) (owed, edits int64, paths [][]int) {
		v, _ := finished("vacation", m, 1)
		b, _ := finished("bench7", m, 1)
		l, _ := finished("lee", m, 1)
		return v.(*vacation).owed.Load(), b.(*bench7).edits.Load(), l.(*lee).paths
	}
	wantOwed, wantEdits, wantPaths := outcomes(sequential)
	require.Positive(t, wantOwed)
	require.Positive(t, wantEdits)
	require.True(t, slices.ContainsFunc(wantPaths, func(p []int) bool { return len(p) == 0 }), "no route was blocked")
	for _, m := range []mode{transactional, locked} {
		owed, edits, paths := outcomes(m)
		assert.Equal(t, wantOwed, owed, m)
		assert.Equal(t, wantEdits, edits, m)
		assert.Equal(t, wantPaths, paths, m)
	}
}

// So few segments leave gaps, which the generator must bridge.
func TestGenomeFromSparseSegments(t *testing.T) {
	for _, length := range []int{segmentLength, segmentLength + 1, 1000} {
		for segments := range 5 {
			in := instance(sequential, genomeConfig{length: length, segments: segments}.generate(1))
			in.Reset()
			in.Job(1)
			assert.NoError(t, in.Check(), "length %d, %d segments", length, segments)
		}
	}
}

// catches checks that verify objects, in the given words, to damage done after a run.
func catches[P program](t *testing.T, name, complaint string, damage func(P, *session)) {
	t.Helper()
	p, s := finished(name, sequential, 1)
	require.NoError(t, verify(p, s))
	damage(p.(P), s)
	assert.ErrorContains(t, verify(p, s), complaint)
}

func TestVerifyCatchesDamage(t *testing.T) {
	catches(t, "vacation", "customers owe", func(v *vacation, s *session) { v.customers.set(s, 99, &booking{price: 50}) })
	catches(t, "vacation", "customers hold 0", func(v *vacation, s *session) { v.offers[1].set(s, 99, offer{lot, 1, 50}) })
	catches(t, "vacation", "not on offer", func(v *vacation, s *session) { v.offers[0] = newTree[int, offer](s) })

	catches(t, "intruder", "left behind", func(in *intruder, s *session) { in.assembled.push(s, flow{}) })
	catches(t, "intruder", "twice", func(in *intruder, _ *session) { in.inspect(flow{0, in.sent[0]}) })
	catches(t, "intruder", "flow 3", func(in *intruder, _ *session) { in.reports[3].Load().attack = !in.attacks[3] })

	catches(t, "kmeans", "centre 1", func(k *kmeans, _ *session) { k.centres[1][0]++ })

	catches(t, "genome", "distinct", func(g *genome, s *session) { g.distinct.set(s, "", 0) })
	catches(t, "genome", "distinct", func(g *genome, _ *session) { g.kept[slices.Index(g.kept, false)] = true })
	catches(t, "genome", "differs", func(g *genome, s *session) {
		g.next.set(s, slices.IndexFunc(g.next.plain, func(next int32) bool { return next != 0 }), 0)
		g.sequence = g.spell(s)
	})

	catches(t, "ssca2", "list 0 ", func(g *ssca2, _ *session) { g.arcs[0].weight++ })
	catches(t, "ssca2", "list 7 ", func(g *ssca2, _ *session) { g.first[8]++ })

	long := func(l *lee) int { return slices.IndexFunc(l.paths, func(p []int) bool { return len(p) > 3 }) }
	catches(t, "lee", "holds 0", func(l *lee, s *session) { l.board.set(s, 0, free) })
	catches(t, "lee", "gap", func(l *lee, _ *session) { l.paths[long(l)] = slices.Delete(l.paths[long(l)], 1, 2) })
	catches(t, "lee", "crosses", func(l *lee, _ *session) { l.fixed[l.paths[long(l)][1]] = 999 })
	catches(t, "lee", "pins", func(l *lee, _ *session) { l.paths[0] = l.paths[0][1:] })
	catches(t, "lee", "way through", func(l *lee, _ *session) { l.paths[0] = nil })

	root := func(b *bench7) *part {
		return &b.parts.plain[slices.IndexFunc(b.library.plain, func(c composite) bool { return c.live })*partsPerComposite]
	}
	catches(t, "bench7", "inconsistent", func(b *bench7, _ *session) { root(b).load++ })
	catches(t, "bench7", "edits", func(b *bench7, _ *session) { root(b).edits++ })
	catches(t, "bench7", "date index", func(b *bench7, _ *session) { root(b).date++ })
	catches(t, "bench7", "title index", func(b *bench7, s *session) { b.byTitle.set(s, b.titles[0], 1) })
	catches(t, "bench7", "duplicated", func(b *bench7, s *session) { b.unused.push(s, 0) })
	catches(t, "bench7", "links", func(b *bench7, _ *session) {
		a := &b.assemblies.plain[b.firstBase]
		a.components = with(a.components, 0)
	})
}

// Sharing its source with tmds must not make a plain program's closures escape.
func TestPlainModesDoNotAllocate(t *testing.T) {
	p, s := finished("bench7", locked, 1)
	b := p.(*bench7)
	for _, c := range categories {
		for i, op := range c.reads {
			assert.Zero(t, testing.AllocsPerRun(10, func() {
				s.atomically(func() { op(b, s, newDice(1, i)) })
				s.scan(func() { op(b, s, newDice(1, i)) })
			}), "read %d of weight %d", i, c.weight)
		}
	}
}
