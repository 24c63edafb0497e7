package history

import (
	"math/rand/v2"
	"slices"
)

// A repertoire is the operations of one kind of container, by what they need and do.
type repertoire struct {
	reads, adds, removes []op
	ranges               []op // reads that are atomic only in a transaction
	waits                []op
}

var (
	hashOps = repertoire{
		reads:   []op{opLoad, opLoad, opContains, opLen, opScan},
		adds:    []op{opStore, opStore, opSwap, opLoadOrStore, opLoadOrCompute, opCompareAndSwap},
		removes: []op{opDelete, opLoadAndDelete, opCompareAndDelete, opCompute},
		ranges:  []op{opAll},
		waits:   []op{opAwait},
	}
	orderedOps = repertoire{
		reads:   slices.Concat(hashOps.reads, []op{opMin, opMax, opFloor, opCeiling, opLower, opHigher, opCountBetween}),
		adds:    hashOps.adds,
		removes: slices.Concat(hashOps.removes, []op{opPopMin, opPopMax, opDeleteBetween}),
		ranges:  []op{opAll, opBackward, opAscend, opDescend, opBetween},
		waits:   []op{opAwait, opTakeMin, opTakeMax},
	}
	dequeOps = repertoire{
		reads:   []op{opFront, opBack, opAt, opLen, opAll, opBackward, opCap, opClosed, opClone},
		adds:    []op{opTryPushFront, opTryPushBack, opTryPushFront, opTryPushBack, opSet},
		removes: []op{opPopFront, opPopBack},
		waits:   []op{opPutFront, opPutBack, opTakeFront, opTakeBack},
	}
	varOps = repertoire{
		reads:   []op{opLoad},
		adds:    []op{opStore, opSwap, opUpdate},
		removes: []op{opUpdate},
		waits:   []op{opAwait},
	}
	repertoires = [numTargets]*repertoire{&hashOps, &orderedOps, &orderedOps, &orderedOps, &dequeOps, &varOps}
)

// A generator makes the programs of one history. Each draws its own containers, keys
// and mix, as a uniform mix of everything seldom has two calls meet on one node.
type generator struct {
	*rand.Rand
	targets []target
	keys    int // in use, from 0
	modes   []mode
	adds    int  // of every 10 writes
	entries int  // of every 10 direct calls, those that name several
	closes  bool // the deque may be closed, after which little happens to it
	serial  int
}

// generate returns the starting state and the programs that seed stands for.
func generate(seed uint64) (*state, [][]call) {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 0)), serial: 10}
	for _, on := range g.Perm(int(numTargets))[:pick(g.Rand, 1, 1, 2, 3, int(numTargets))] {
		g.targets = append(g.targets, target(on))
	}
	g.keys = pick(g.Rand, 2, 8, numKeys, numKeys)
	g.adds = pick(g.Rand, 2, 5, 7, 10)
	g.entries = pick(g.Rand, 0, 2, 7)
	g.closes = g.IntN(3) == 0
	g.modes = slices.Concat(
		slices.Repeat([]mode{direct}, pick(g.Rand, 2, 8, 40)),
		slices.Repeat([]mode{atomically}, 6),
		slices.Repeat([]mode{waiting}, g.IntN(3)),
		slices.Repeat([]mode{snapshot}, g.IntN(3)),
		slices.Repeat([]mode{irrevocably}, g.IntN(2)),
	)

	start := &state{bound: pick(g.Rand, 0, 0, 2, 9, 24)}
	fill := pick(g.Rand, 0, 2, g.keys/2, g.keys)
	for on := range start.maps {
		for _, k := range g.Perm(g.keys)[:fill] {
			start.maps[on][k] = g.value()
		}
	}
	for len(start.deque) < fill && (start.bound == 0 || len(start.deque) < start.bound) {
		start.deque = append(start.deque, g.value())
	}

	programs := make([][]call, 2+g.IntN(3))
	for i := range programs {
		for range callsPerHistory / len(programs) {
			programs[i] = append(programs[i], g.call())
		}
	}
	return start, programs
}

const callsPerHistory = 48

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// value is mostly a new one, which tells its writer, and sometimes one that a comparison can hit.
func (g *generator) value() int {
	if g.IntN(4) == 0 {
		return 1 + g.IntN(2)
	}
	g.serial++
	return g.serial
}

func (g *generator) call() call {
	m := pick(g.Rand, g.modes...)
	if m == direct && g.IntN(10) < g.entries {
		if s, ok := g.entriesStep(); ok {
			return call{m, []step{s}}
		}
	}
	if m == direct {
		return call{m, []step{g.step(m, false)}}
	}
	return call{m, g.body(m, m == waiting, 0)}
}

func (g *generator) body(m mode, mayRetry bool, depth int) []step {
	body := make([]step, 1+g.IntN(5-depth))
	for i := range body {
		switch n := g.IntN(16); {
		case n == 0 && depth < 2:
			body[i] = step{op: opNested, parts: [][]step{g.body(m, mayRetry, depth+1)}}
		case n == 1 && depth < 2:
			body[i] = step{op: opOrElse, parts: [][]step{g.body(m, true, depth+1), g.body(m, mayRetry, depth+1)}}
		default:
			body[i] = g.step(m, mayRetry)
		}
	}
	if g.IntN(10) <= 2*min(depth, 1) {
		body = append(body, step{op: opFail})
	}
	return body
}

func (g *generator) step(m mode, mayRetry bool) step {
	s := step{on: pick(g.Rand, g.targets...), key: g.IntN(g.keys), value: g.value(), arg: 1 + g.IntN(2)}
	ops := repertoires[s.on]
	mayWait := mayRetry && g.IntN(3) == 0 && (m != snapshot || s.on != onDeque) ||
		m == direct && s.on == onDeque && g.IntN(6) == 0
	takes := m == direct && ops == &orderedOps && g.IntN(12) == 0
	reads := m == snapshot || g.IntN(3) == 0
	switch {
	case takes:
		s.op = pick(g.Rand, opTakeMin, opTakeMax)
	case mayWait && m == snapshot:
		s.op = opAwait
	case mayWait:
		s.op = pick(g.Rand, ops.waits...)
	case reads && m != direct && ops.ranges != nil && g.IntN(3) == 0:
		s.op = pick(g.Rand, ops.ranges...)
	case reads:
		s.op = pick(g.Rand, ops.reads...)
	case s.on == onDeque && g.closes && g.IntN(20) == 0:
		s.op = opClose
	case g.IntN(10) < g.adds:
		s.op = pick(g.Rand, ops.adds...)
	case g.IntN(20) == 0 && s.on != onVar:
		s.op = opClear
	default:
		s.op = pick(g.Rand, ops.removes...)
	}
	switch {
	case s.on == onVar:
		s.key %= numVars
	case s.on == onDeque && s.op == opClone && m != direct:
		s.op = opAll
	case s.op == opAscend || s.op == opDescend || s.op == opBetween || s.op == opCountBetween || s.op == opDeleteBetween:
		s.arg = 1 + g.IntN(8)
	}
	return s
}
