package maptest

import (
	"flag"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-tmds/stm/tmds"
)

// Fuzz runs the programs that the fuzzer's bytes spell out on a map of s and
// on the model, and fails where they differ.
func Fuzz(f *testing.F, subject Subject) {
	s := newSuite(subject)
	for seed := range byte(4) {
		program := make([]byte, 16<<10)
		_, _ = rand.NewChaCha8([32]byte{seed}).Read(program) // it cannot fail
		f.Add(program)
	}
	f.Fuzz(rapid.MakeFuzz(func(t *rapid.T) {
		s.runProgram(t, s.flavors[rapid.IntRange(0, len(s.flavors)-1).Draw(t, "flavor")])
	}))
}

func (s *suite) testModel(t *testing.T) {
	for i, f := range s.flavors {
		t.Run(f.name, func(t *testing.T) {
			checkProperty(t, i+1, s.scale(60), func(t *rapid.T) { s.runProgram(t, f) })
		})
	}
}

// checkProperty is rapid.Check with a fixed seed and number of checks, unless
// -rapid.seed or -rapid.checks chooses others.
func checkProperty(t *testing.T, seed, checks int, property func(*rapid.T)) {
	if testing.Short() {
		checks *= 5 // rapid divides by as much, and scale has done so already
	}
	for name, value := range map[string]string{
		"rapid.seed":       strconv.Itoa(seed),
		"rapid.checks":     strconv.Itoa(checks),
		"rapid.nofailfile": "true",
	} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			require.NoError(t, f.Value.Set(value))
			t.Cleanup(func() { require.NoError(t, f.Value.Set(f.DefValue)) })
		}
	}
	rapid.Check(t, property)
}

// A machine draws a program step by step, and runs it on a map and its model.
type machine struct {
	*suite
	t       *rapid.T
	flavor  flavor
	m       intMap
	model   *model
	keys    int // keys lie below this
	methods *rapid.Generator[method]
	fuel    int // steps left
}

// A scope is where a step runs: directly, or in a transaction.
type scope struct {
	view view
	tx   *tmds.Tx
}

func (s *suite) newMachine(t *rapid.T, f flavor) *machine {
	universes := []int{8, 64, 600}
	if s.Light {
		universes = []int{8, 40, 150}
	}
	x := &machine{
		suite:   s,
		t:       t,
		flavor:  f,
		m:       f.make(),
		model:   s.newModel(nil),
		keys:    rapid.SampledFrom(universes).Draw(t, "keys"),
		methods: rapid.SampledFrom(slices.Concat([]method{opFill, opDrain}, s.writes(f), s.reads())),
		fuel:    80,
	}
	x.call(x.m, op{method: opFill, hi: x.draw(x.keys+1, "filled")})
	return x
}

func (s *suite) runProgram(t *rapid.T, f flavor) {
	x := s.newMachine(t, f)
	for x.fuel > 0 {
		x.step(scope{view: x.m})
		require.NoError(t, x.m.check())
	}
	requireHolds(t, x.m, x.model.entries)
}

// draw returns a number below n. Small ones, which rapid favours and shrinks
// to, are scattered so that they reach every part of a map.
func (x *machine) draw(n int, label string) int {
	return rapid.IntRange(0, 1<<12).Draw(x.t, label) * 7919 % n
}

func (x *machine) drawOp(m method) op {
	o := op{method: m, key: x.draw(x.keys, "key"), value: x.flavor.stored(x.draw(1000, "value"))}
	switch m {
	case opFill, opDrain, opBetween, opCountBetween, opDeleteBetween:
		o.hi = x.draw(x.keys+1, "hi")
		if o.hi < o.key && x.draw(8, "inverted") != 1 {
			o.key, o.hi = o.hi, o.key
		}
	case opCompareAndSwap, opCompareAndDelete, opCompute:
		o.old, _ = x.model.load(o.key)
		o.old = x.flavor.stored(o.old + x.draw(2, "mismatch"))
	}
	return o
}

func (x *machine) anyOp() op { return x.drawOp(x.methods.Draw(x.t, "method")) }

func (x *machine) call(v view, o op) {
	x.t.Log(o)
	requireSame(x.t, x.model.apply(o), o.apply(v, x.ordered), "%v", o)
}

func (x *machine) steps(in scope, most int) {
	for n := x.draw(most+1, "steps"); n > 0 && x.fuel > 0; n-- {
		x.step(in)
	}
}

func (x *machine) step(in scope) {
	x.fuel--
	switch kind := x.draw(12, "step"); {
	case kind == 1:
		x.iterate(in)
	case kind < 9:
		x.call(in.view, x.anyOp())
	case in.tx == nil && kind == 9:
		x.snapshot()
	case in.tx == nil:
		x.transact()
	case kind == 9:
		x.orElse(in)
	default:
		x.part("Nested", in, in.tx.Nested)
	}
}

func (x *machine) transact() {
	if x.draw(4, "irrevocably") == 1 {
		x.part("Irrevocably", scope{}, tmds.Irrevocably)
	} else {
		x.part("Atomically", scope{}, tmds.Atomically)
	}
}

// part runs some steps as a transaction or a nested part, which may fail.
func (x *machine) part(name string, outer scope, run func(func(tmds.Tx) error) error) {
	var outcome error
	if x.draw(2, "fail") == 1 {
		outcome = errUndo
	}
	before := x.model
	err := run(func(tx tmds.Tx) error {
		x.t.Log(name, "{")
		x.model = before.clone()
		inner := scope{outer.view, &tx}
		if outer.view == nil || x.draw(2, "new view") == 1 {
			inner.view = x.m.in(tx)
		}
		x.steps(inner, 8)
		x.t.Log("}", outcome)
		return outcome
	})
	require.Equal(x.t, outcome, err)
	if err != nil {
		x.model = before
	}
}

// orElse runs some steps in a branch that then retries, and others in the next.
func (x *machine) orElse(in scope) {
	x.part("OrElse", in, func(second func(tmds.Tx) error) error {
		return in.tx.OrElse(func(tx tmds.Tx) error {
			x.t.Log("OrElse {")
			x.model = x.model.clone()
			x.call(in.view, x.drawOp(opLoad)) // Retry needs something to wait for
			x.steps(scope{in.view, &tx}, 5)
			x.t.Log("} Retry")
			tx.Retry()
			return nil
		}, second)
	})
}

// snapshot takes a snapshot, and reads it while the program goes on writing.
func (x *machine) snapshot() {
	frozen := x.model.clone()
	snapshot(func(tx tmds.Tx) {
		x.t.Log("Snapshot {")
		for range 2 {
			x.steps(scope{view: x.m}, 4)
			for _, m := range []method{rapid.SampledFrom(x.reads()).Draw(x.t, "read"), opLen, opAll} {
				o := x.drawOp(m)
				requireSame(x.t, frozen.apply(o), o.apply(x.m.in(tx), x.ordered), "%v in the snapshot", o)
			}
		}
		x.t.Log("}")
	})
}

// iterate runs an iteration whose body takes steps of its own.
func (x *machine) iterate(in scope) {
	o := x.drawOp(rapid.SampledFrom(x.iterations()).Draw(x.t, "iteration"))
	period := 1 + x.draw(1+len(x.model.entries)/2, "period")
	limit := x.draw(4*x.keys, "limit")
	x.t.Log("for range", o, "{")
	defer x.t.Log("}")

	w := newWalk(x.t, x.model, o, in.tx != nil)
	for k, v := range o.iterate(in.view) {
		w.yielded(x.model, k, v)
		if len(w.seen) == limit {
			return
		}
		if len(w.seen)%period == 0 && x.fuel > 0 {
			near := x.anyOp()
			near.key = max(0, k+x.draw(5, "offset")-2)
			x.call(in.view, near)
			x.fuel--
			x.steps(in, 2)
			w.changed(x.model)
		}
	}
	w.ended(x.model)
}
