package apps

import (
	"fmt"
	"slices"
	"strings"
)

// genomeConfig describes the sequencing of a gene from random segments of it.
// Goroutines first drop duplicates through a hash set. They then chain each segment
// to the one that overlaps its end the most, trying the longest overlaps first.
type genomeConfig struct {
	length   int // of the gene (STAMP's -g)
	segments int // drawn at random (-n); a few more fill any gaps
}

const (
	segmentLength = 64 // STAMP's -s

	// minOverlap is the least by which neighbouring segments overlap. A random gene
	// all but never repeats a stretch so long, so there is one way to chain them.
	minOverlap = segmentLength / 2

	dedupChunk = 12 // segments to a critical section
)

type genome struct {
	gene     string
	segments []string
	places   int // in the gene at which a segment starts

	distinct table[string, int] // a segment's text, to the copy that was kept
	kept     []bool             // by segment; written by the goroutine that drew it
	prefixes table[string, int] // to the segment that starts so
	next     array[int32]       // by segment: one more than its successor, or zero
	overlap  array[int32]       // by segment: with its predecessor, or zero

	heads    []int // the segments with no predecessor; changed only between rounds
	sequence string
}

func (c genomeConfig) generate(seed uint64) builder {
	d := newDice(seed, setupTask)
	bases := make([]byte, c.length)
	for i := range bases {
		bases[i] = "ACGT"[d.roll(4)]
	}

	drawn := make([]int, c.length-segmentLength+1) // how many segments start at each place
	for range c.segments {
		drawn[d.roll(len(drawn))]++
	}
	var starts []int
	places := 0
	for at, n := range drawn {
		if at == 0 || at == len(drawn)-1 || at-starts[len(starts)-1] == segmentLength-minOverlap {
			n = max(n, 1)
		}
		places += min(n, 1)
		for range n {
			starts = append(starts, at)
		}
	}
	segments := make([]string, len(starts))
	for i, pick := range d.shuffled(len(starts)) {
		segments[i] = string(bases[starts[pick]:][:segmentLength]) // a copy, so duplicates share no memory
	}

	gene := string(bases)
	return func(s *session) program {
		return &genome{
			gene: gene, segments: segments, places: places,
			distinct: newTable[string, int](s), kept: make([]bool, len(segments)), prefixes: newTable[string, int](s),
			next: newArray[int32](s, len(segments)), overlap: newArray[int32](s, len(segments)),
		}
	}
}

func (g *genome) run(t *team) int {
	t.each((len(g.segments)+dedupChunk-1)/dedupChunk, 16, func(s *session, chunk int) {
		s.atomically(func() { g.dedup(s, chunk*dedupChunk) })
	})
	for i, kept := range g.kept {
		if kept {
			g.heads = append(g.heads, i)
		}
	}

	between := t.newSession()
	tails := slices.Clone(g.heads) // the segments with no successor
	for n := segmentLength - 1; n >= minOverlap && len(tails) > 1; n-- {
		t.each(len(g.heads), 64, func(s *session, i int) {
			head := g.heads[i]
			s.atomically(func() { g.prefixes.set(s, g.segments[head][:n], head) })
		})
		t.each(len(tails), 64, func(s *session, i int) {
			s.atomically(func() { g.link(s, tails[i], n) })
		})
		between.scan(func() {
			g.heads = slices.DeleteFunc(g.heads, func(i int) bool { return g.overlap.get(between, i) != 0 })
			tails = slices.DeleteFunc(tails, func(i int) bool { return g.next.get(between, i) != 0 })
		})
	}
	between.scan(func() { g.sequence = g.spell(between) })
	return len(g.segments)
}

// dedup keeps those of a chunk's segments that are new.
func (g *genome) dedup(s *session, first int) {
	for i := first; i < min(first+dedupChunk, len(g.segments)); i++ {
		_, seen := g.distinct.get(s, g.segments[i])
		if g.kept[i] = !seen; !seen {
			g.distinct.set(s, g.segments[i], i)
		}
	}
}

// link chains tail to the free segment that starts with its last n bases, if any.
func (g *genome) link(s *session, tail, n int) {
	head, ok := g.prefixes.get(s, g.segments[tail][segmentLength-n:])
	if ok && g.overlap.get(s, head) == 0 {
		g.overlap.set(s, head, int32(n))
		g.next.set(s, tail, int32(head+1))
	}
}

// spell returns the bases along every chain.
func (g *genome) spell(s *session) string {
	var b strings.Builder
	for _, head := range g.heads {
		for i := head; i >= 0; i = int(g.next.get(s, i)) - 1 {
			b.WriteString(g.segments[i][g.overlap.get(s, i):])
		}
	}
	return b.String()
}

// verify checks that one copy of each segment was kept, and that they spell the gene.
func (g *genome) verify(s *session) error {
	kept := 0
	for _, k := range g.kept {
		if k {
			kept++
		}
	}
	if listed := g.distinct.len(s); kept != g.places || listed != g.places {
		return fmt.Errorf("%d segments were kept and %d listed, but %d are distinct", kept, listed, g.places)
	}
	if g.sequence != g.gene {
		return fmt.Errorf("the sequence of %d bases in %d chains differs from the gene of %d", len(g.sequence), len(g.heads), len(g.gene))
	}
	return nil
}
