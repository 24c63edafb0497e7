package apps

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
)

// leeConfig describes the routing of a two-layer circuit board by Lee's algorithm.
// Each route is one critical section: a breadth-first wave that reads up to the
// whole board, and then a few writes along the shortest free path.
type leeConfig struct {
	side, routes int
}

// A cell of the board is free, a wall, or one more than the number of the route
// that owns it. Walls surround each layer, so a wave needs no bounds of its own.
const (
	free = 0
	wall = -1
)

// A route joins two pins on the top layer.
type route struct{ from, to int }

type lee struct {
	side   int
	routes []route
	fixed  []int32 // the board before any routing: walls and pins
	board  array[int32]
	paths  [][]int // by route, from end to start; empty if there was no way through
}

func (c leeConfig) generate(seed uint64) builder {
	fixed := make([]int32, 2*c.side*c.side)
	for i := range fixed {
		if x, y := i%c.side, i/c.side%c.side; min(x, y) == 0 || max(x, y) == c.side-1 {
			fixed[i] = wall
		}
	}
	routes := c.placePins(newDice(seed, setupTask))
	for i, r := range routes {
		fixed[r.from], fixed[r.to] = int32(i+1), int32(i+1)
	}
	return func(s *session) program {
		l := &lee{c.side, routes, fixed, newArray[int32](s, len(fixed)), make([][]int, len(routes))}
		for i, owner := range fixed {
			if owner != free {
				s.atomically(func() { l.board.set(s, i, owner) })
			}
		}
		return l
	}
}

// placePins returns routes between distinct cells, shortest first. As on a real
// board most are local, and a few cross much of it.
func (c leeConfig) placePins(d dice) []route {
	var routes []route
	taken := map[int]bool{}
	for len(routes) < c.routes {
		reach := c.side / 16
		if d.percent(5) {
			reach = c.side / 3
		}
		near := func(v int) int { return min(max(v-reach+d.roll(2*reach+1), 1), c.side-2) }
		x, y := 1+d.roll(c.side-2), 1+d.roll(c.side-2)
		r := route{y*c.side + x, near(y)*c.side + near(x)}
		if r.from != r.to && !taken[r.from] && !taken[r.to] {
			taken[r.from], taken[r.to] = true, true
			routes = append(routes, r)
		}
	}
	squared := func(r route) int {
		dx, dy := r.from%c.side-r.to%c.side, r.from/c.side-r.to/c.side
		return dx*dx + dy*dy
	}
	slices.SortStableFunc(routes, func(a, b route) int { return cmp.Compare(squared(a), squared(b)) })
	return routes
}

// neighbours returns the four cells beside a cell, and the one on the other layer.
func (l *lee) neighbours(cell int) [5]int {
	layer := l.side * l.side
	other := cell + layer
	if cell >= layer {
		other = cell - layer
	}
	return [5]int{cell - 1, cell + 1, cell - l.side, cell + l.side, other}
}

// A wave is one goroutine's private state for searching.
type wave struct {
	number  int32
	reached []struct{ wave, from int32 } // by cell; stale unless wave is number
	front   []int
}

func (l *lee) newWave() *wave {
	return &wave{reached: make([]struct{ wave, from int32 }, len(l.fixed))}
}

// search appends to path the cells of a shortest free path for r, if there is one.
func (l *lee) search(s *session, w *wave, r route, path []int) []int {
	w.number++
	w.reached[r.from].wave = w.number
	w.front = append(w.front[:0], r.from)
	for i := 0; i < len(w.front); i++ {
		cell := w.front[i]
		for _, next := range l.neighbours(cell) {
			mark := &w.reached[next]
			if mark.wave == w.number {
				continue
			}
			mark.wave, mark.from = w.number, int32(cell)
			if next == r.to {
				for ; next != r.from; next = int(w.reached[next].from) {
					path = append(path, next)
				}
				return append(path, r.from)
			}
			if l.board.get(s, next) == free {
				w.front = append(w.front, next)
			}
		}
	}
	return path
}

func (l *lee) run(t *team) int {
	t.share(len(l.routes), 1, func(s *session, tasks iter.Seq[int]) {
		w := l.newWave()
		var path []int
		for i := range tasks {
			s.atomically(func() {
				path = l.search(s, w, l.routes[i], path[:0])
				for _, cell := range path {
					l.board.set(s, cell, int32(i+1))
				}
			})
			l.paths[i] = slices.Clone(path)
		}
	})
	return len(l.routes)
}

// verify checks that paths join their pins and never cross, that the board holds
// them and nothing else, and that the routes given up on are indeed blocked.
func (l *lee) verify(s *session) error {
	want, w := slices.Clone(l.fixed), l.newWave()
	for i, path := range l.paths {
		r, owner := l.routes[i], int32(i+1)
		if len(path) == 0 {
			if l.search(s, w, r, nil) != nil {
				return fmt.Errorf("route %d was not laid, but has a way through", i)
			}
			continue
		}
		if path[0] != r.to || path[len(path)-1] != r.from {
			return fmt.Errorf("route %d does not end at its pins", i)
		}
		for j, cell := range path[1:] {
			if beside := l.neighbours(path[j]); !slices.Contains(beside[:], cell) {
				return fmt.Errorf("route %d has a gap at cell %d", i, cell)
			}
			if want[cell] != free && want[cell] != owner {
				return fmt.Errorf("route %d crosses another at cell %d", i, cell)
			}
			want[cell] = owner
		}
	}
	for cell, owner := range want {
		if got := l.board.get(s, cell); got != owner {
			return fmt.Errorf("cell %d holds %d, not %d", cell, got, owner)
		}
	}
	return nil
}
