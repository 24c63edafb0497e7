package apps

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync/atomic"
)

// bench7Config describes a CAD database after STMBench7. A fixed ternary tree of
// assemblies ends in base assemblies, which link to a shared library of composite
// parts. Each of those owns a small graph of atomic parts. Indexes find composites
// by title and parts by build date.
type bench7Config struct {
	levels          int // of assemblies, the base included
	composites      int // at the start; it stays within a tenth of this
	tasks           int
	readOnlyPercent int
	longTraversals  bool
}

const (
	fanOut            = 3
	partsPerComposite = 20
	maxComponents     = 6 // of a base assembly, which starts with half as many
	dates             = 1000
)

// Slices in these records are replaced, never changed in place.
type (
	assembly struct {
		date       int32
		components []int32 // composites, if this is a base assembly
	}
	composite struct {
		live   bool
		usedIn []int32 // base assemblies, once for each link
	}
	// Part i of composite c is at index c*partsPerComposite+i, and part 0 is its root.
	part struct {
		load  int32 // sums to zero over a composite
		edits int32
		date  int32
		to    [3]uint8 // parts of the same composite; to[0] makes a ring of them all
	}
)

type bench7 struct {
	bench7Config
	seed             uint64
	firstBase, bases int      // assembly a has the children fanOut*a+1 and up
	titles           []string // by composite

	assemblies array[assembly]
	library    array[composite]
	parts      array[part]
	byTitle    table[string, int]
	byDate     tree[int64, struct{}] // see dateKey
	unused     *queue[int]           // composites that are not live

	edits     atomic.Int64 // the sum over live parts, as the tasks reported it
	anomalies atomic.Int64 // broken invariants that any attempt saw
}

func dateKey(date int32, part int) int64 { return int64(date)<<32 | int64(part) }

func splitDateKey(key int64) (date int32, part int) { return int32(key >> 32), int(uint32(key)) }

func (c bench7Config) generate(seed uint64) builder {
	titles := make([]string, c.composites+c.composites/10)
	for i := range titles {
		titles[i] = fmt.Sprintf("Composite part #%d", i)
	}
	firstBase, bases := 0, 1
	for range c.levels - 1 {
		firstBase, bases = firstBase+bases, bases*fanOut
	}
	return func(s *session) program {
		b := &bench7{
			bench7Config: c, seed: seed, firstBase: firstBase, bases: bases, titles: titles,
			assemblies: newArray[assembly](s, firstBase+bases),
			library:    newArray[composite](s, len(titles)),
			parts:      newArray[part](s, len(titles)*partsPerComposite),
			byTitle:    newTable[string, int](s),
			byDate:     newTree[int64, struct{}](s),
			unused:     newQueue[int](s),
		}
		s.atomically(func() { // as in STMBench7, one transaction builds it all
			d := newDice(seed, setupTask)
			for id := range titles {
				if id < c.composites {
					b.build(s, &d, id)
				} else {
					b.unused.push(s, id)
				}
			}
			for i := range bases * maxComponents / 2 {
				b.link(s, firstBase+i%bases, d.roll(c.composites))
			}
		})
		return b
	}
}

// An operation is the body of a task. It returns its net change to the sum of edits.
type operation func(b *bench7, s *session, d dice) int

// A category is operations that share a weight in the mix.
type category struct {
	weight         int
	reads, updates []operation
}

// categories has STMBench7's weights. The long traversals come last.
var categories = []category{
	{40, []operation{(*bench7).readPath, (*bench7).readUpward}, []operation{(*bench7).editPath, (*bench7).editUpward}},
	{45, []operation{(*bench7).readParts, (*bench7).readDates}, []operation{(*bench7).editParts, (*bench7).editDates}},
	{10, nil, []operation{(*bench7).create, (*bench7).destroy, (*bench7).addLink, (*bench7).dropLink}},
	{5, []operation{(*bench7).readAll}, []operation{(*bench7).editAll, (*bench7).editAllRoots}},
}

// choose draws an operation, and reports whether it is a long read-only one.
func (b *bench7) choose(d *dice) (op operation, scan bool) {
	readOnly := d.percent(b.readOnlyPercent)
	for {
		i := 0
		for n := d.roll(100); n >= categories[i].weight; i++ {
			n -= categories[i].weight
		}
		ops, long := categories[i].updates, i == len(categories)-1
		if readOnly {
			ops = categories[i].reads
		}
		if len(ops) > 0 && (b.longTraversals || !long) {
			return ops[d.roll(len(ops))], long && readOnly
		}
	}
}

func (b *bench7) run(t *team) int {
	t.share(b.tasks, max(b.tasks/1024, 1), func(s *session, tasks iter.Seq[int]) {
		var edits, change int
		for task := range tasks {
			d := newDice(b.seed, task)
			op, scan := b.choose(&d)
			if body := func() { change = op(b, s, d) }; scan {
				s.scan(body)
			} else {
				s.atomically(body)
			}
			edits += change
		}
		b.edits.Add(int64(edits))
	})
	return b.tasks
}

// expect records a broken invariant, even in an attempt that goes on to abort.
func (b *bench7) expect(holds bool) {
	if !holds {
		b.anomalies.Add(1)
	}
}

// verify checks that links run both ways, that the indexes match what they index,
// that no edit was lost, and that no task saw anything inconsistent.
func (b *bench7) verify(s *session) error {
	links := map[[2]int32]int{}
	for base := b.firstBase; base < b.firstBase+b.bases; base++ {
		for _, id := range b.assemblies.get(s, base).components {
			links[[2]int32{int32(base), id}]++
		}
	}
	var live, edits int
	var wantDates, gotDates []int64
	for id, title := range b.titles {
		c := b.library.get(s, id)
		if got, ok := b.byTitle.get(s, title); ok != c.live || ok && got != id {
			return fmt.Errorf("the title index is wrong about composite %d", id)
		}
		if !c.live {
			continue
		}
		live++
		for _, base := range c.usedIn {
			links[[2]int32{base, int32(id)}]--
		}
		b.walk(s, id, false)
		for i := id * partsPerComposite; i < (id+1)*partsPerComposite; i++ {
			p := b.parts.get(s, i)
			edits += int(p.edits)
			wantDates = append(wantDates, dateKey(p.date, i))
		}
	}
	for link, n := range links {
		if n != 0 {
			return fmt.Errorf("assembly %d and composite %d disagree about their links", link[0], link[1])
		}
	}
	b.byDate.ascend(s, 0, func(key int64, _ struct{}) bool {
		gotDates = append(gotDates, key)
		return true
	})
	slices.Sort(wantDates)
	switch {
	case !slices.Equal(gotDates, wantDates):
		return errors.New("the date index does not match the parts")
	case live+b.unused.len(s) != len(b.titles):
		return errors.New("a composite's id was lost or duplicated")
	case int64(edits) != b.edits.Load():
		return fmt.Errorf("parts record %d edits, but the tasks made %d", edits, b.edits.Load())
	case b.anomalies.Load() != 0:
		return fmt.Errorf("inconsistent state was seen %d times", b.anomalies.Load())
	}
	return nil
}
