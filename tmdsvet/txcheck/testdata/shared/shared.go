package shared

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type user struct {
	name   string
	visits tmds.Var[int]
	tags   []string
	grid   [4]int
}

func (u *user) rename(name string) { u.name = name }

func (u *user) clone() *user { return &user{name: u.name, tags: slices.Clone(u.tags)} }

type point struct {
	x    int
	tags []string
}

func (p *point) move()   { p.x++ }
func (p *point) detach() { p.tags = slices.Clone(p.tags) }

var (
	users  hashmap.Map[string, *user]
	points hashmap.Map[string, point]
	lists  hashmap.Map[string, []int]
	boxes  hashmap.Map[string, any]
	config tmds.Var[map[string]int]
)

func descending(list []int) { slices.SortFunc(list, func(a, b int) int { return cmp.Compare(b, a) }) }

func wrong(tx tmds.Tx) {
	u, ok := users.In(tx).Load("k")
	if !ok {
		u = new(user)
	}
	u.name = "x"     // want `the write to u.name changes a value that a container shares with its readers, and is never undone: change a copy of u, and store that`
	u.grid[0]++      // want `the write to u.grid\[0\] changes`
	clear(u.grid[:]) // want `clear changes`
	u.rename("x")    // want `the write to u.name, reached through u.rename, changes`

	list, _ := lists.In(tx).Load("k")
	descending(list[1:])                     // want `slices.SortFunc, reached through descending, changes`
	lists.In(tx).Store("k", append(list, 1)) // want `append may write into the array of list, which a container shares with its readers: append to slices.Clip\(list\)`

	p, _ := points.In(tx).Load("k")
	p.tags[0] = "x" // want `change a copy of p.tags`

	box, _ := boxes.In(tx).Load("k")
	box.(*point).move() // want `reached through box.\(\*point\).move`
}

func copies(tx tmds.Tx) {
	u, _ := users.In(tx).Load("k")
	u.visits.In(tx).Store(1)
	c := u.clone()
	c.name = "x"
	u = u.clone()
	u.rename("x")

	p, _ := points.In(tx).Load("k")
	p.x++
	p.move()
	p.tags = append(slices.Clip(p.tags), "x")
	q, _ := points.In(tx).Load("k")
	q.detach()
	q.tags[0] = "x"

	list, _ := lists.In(tx).Load("k")
	_ = append(list[:len(list):len(list)], 1)
	_ = append([]int(nil), list...)
	list = slices.Clone(list)
	descending(list)

	settings := maps.Clone(config.In(tx).Load())
	settings["k"] = 1

	keys := slices.Collect(users.In(tx).Keys())
	slices.Sort(keys)
}

func copyIfThere(tx tmds.Tx) {
	settings := config.In(tx).Load()
	if settings == nil {
		settings = map[string]int{}
	} else {
		settings = maps.Clone(settings)
	}
	settings["k"] = 1
}

func justMade(tx tmds.Tx) {
	if u, loaded := users.In(tx).LoadOrStore("k", new(user)); !loaded {
		u.name = "x"
	}
	var own hashmap.Map[string, *user]
	u, _ := own.In(tx).Load("k")
	u.name = "x"
}

func callbacks() {
	config.Update(func(old map[string]int) map[string]int {
		old = maps.Clone(old)
		old["k"]++
		return old
	})
	points.Compute("k", func(p point, _ bool) (point, bool) {
		p.move()
		return p, true
	})
}

type guarded struct {
	mu sync.Mutex
	n  int
}

func (g *guarded) set(n int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.n = n
}

func ownLock(tx tmds.Tx, m *hashmap.Map[string, *guarded]) {
	g, _ := m.In(tx).Load("k")
	g.set(1)
}

func afterTheCommit(tx tmds.Tx) {
	u, _ := users.In(tx).LoadAndDelete("k")
	tx.OnCommit(func() { u.name = "" })
}
