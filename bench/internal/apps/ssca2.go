package apps

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
)

// ssca2Config describes the first kernel of SSCA#2, which turns the edge list of a
// weighted, directed multigraph into adjacency arrays. The critical section is tiny
// and seldom conflicts: an edge takes the next place in the list of each of its
// ends. Filling and sorting the lists shares nothing.
type ssca2Config struct {
	vertices    int
	maxClique   int // the graph is cliques, with a few edges between them
	maxParallel int // edges from one vertex to another (STAMP's -p)
}

// An edge is in two lists. List 2v has the edges that leave vertex v, and list
// 2v+1 those that enter it.
type edge struct{ from, to, weight int32 }

func (e edge) lists() [2]int { return [2]int{2 * int(e.from), 2*int(e.to) + 1} }
func (e edge) arcs() [2]arc  { return [2]arc{{e.to, e.weight}, {e.from, e.weight}} }

// An arc is an edge as seen from one end.
type arc struct{ other, weight int32 }

func sortArcs(list []arc) {
	slices.SortFunc(list, func(a, b arc) int {
		return cmp.Or(cmp.Compare(a.other, b.other), cmp.Compare(a.weight, b.weight))
	})
}

type ssca2 struct {
	edges   []edge
	lengths array[int32] // by list
	places  [][2]int32   // by edge, within its lists
	first   []int        // by list: its index in arcs; and then len(arcs)
	arcs    []arc
	want    func() [][]arc
}

func (c ssca2Config) generate(seed uint64) builder {
	d := newDice(seed, setupTask)
	name := d.shuffled(c.vertices) // so that a clique's vertices are not neighbours in memory
	var inOrder []edge
	join := func(from, to int) {
		for range 1 + d.roll(c.maxParallel) {
			inOrder = append(inOrder, edge{int32(name[from]), int32(name[to]), int32(d.roll(c.vertices))})
		}
	}
	for first, end := 0, 0; first < c.vertices; first = end {
		end = min(first+1+d.roll(c.maxClique), c.vertices)
		for from := first; from < end; from++ {
			for to := first; to < end; to++ {
				if to != from {
					join(from, to)
				}
			}
			// An edge out of the clique is half as likely at twice the distance.
			for far := c.maxClique; far < c.vertices && d.percent(50); far *= 2 {
				join(from, (from+far)%c.vertices)
			}
		}
	}
	edges := make([]edge, len(inOrder))
	for i, pick := range d.shuffled(len(edges)) {
		edges[i] = inOrder[pick]
	}

	lists := 2 * c.vertices
	want := sync.OnceValue(func() [][]arc { return adjacency(edges, lists) })
	return func(s *session) program {
		return &ssca2{
			edges: edges, lengths: newArray[int32](s, lists), places: make([][2]int32, len(edges)),
			first: make([]int, lists+1), arcs: make([]arc, 2*len(edges)), want: want,
		}
	}
}

// adjacency builds the lists with nothing shared, for verify to compare against.
func adjacency(edges []edge, lists int) [][]arc {
	all := make([][]arc, lists)
	for _, e := range edges {
		for end, list := range e.lists() {
			all[list] = append(all[list], e.arcs()[end])
		}
	}
	for _, list := range all {
		sortArcs(list)
	}
	return all
}

func (g *ssca2) list(i int) []arc { return g.arcs[g.first[i]:g.first[i+1]] }

// place gives edge i the next place in each of its lists. In tmds that is a short transaction.
func (g *ssca2) place(s *session, i int) {
	if s.plain {
		s.atomically(func() {
			for end, list := range g.edges[i].lists() {
				g.places[i][end] = g.lengths.get(s, list)
				g.lengths.set(s, list, g.places[i][end]+1)
			}
		})
		return
	}
	type length = tmds.Slot[int32]
	lists, lengths := g.edges[i].lists(), g.lengths.vars
	ours.Must(tmds.Compute2(lengths[lists[0]].Entry(), lengths[lists[1]].Entry(), func(out, in length) (length, length, error) {
		g.places[i] = [2]int32{out.Value(), in.Value()}
		return out.With(out.Value() + 1), in.With(in.Value() + 1), nil
	}))
}

func (g *ssca2) run(t *team) int {
	const batch = 256
	t.each(len(g.edges), batch, g.place)

	lists, between := len(g.first)-1, t.newSession()
	between.scan(func() {
		for i := range lists {
			g.first[i+1] = g.first[i] + int(g.lengths.get(between, i))
		}
	})
	t.each(len(g.edges), batch, func(_ *session, i int) {
		for end, list := range g.edges[i].lists() {
			g.list(list)[g.places[i][end]] = g.edges[i].arcs()[end]
		}
	})
	t.each(lists, batch, func(_ *session, i int) { sortArcs(g.list(i)) })
	return len(g.edges)
}

func (g *ssca2) verify(*session) error {
	for i, want := range g.want() {
		if got := g.list(i); !slices.Equal(got, want) {
			return fmt.Errorf("list %d is %v, not %v", i, got, want)
		}
	}
	return nil
}
