package history

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/anishathalye/porcupine"
)

var (
	errIllegal   = errors.New("no order of these operations explains their replies")
	errUndecided = errors.New("the checker ran out of time, so the history is unchecked")
)

// patience is thousands of times what the check of a generated history takes.
const patience = 2 * time.Minute

// check returns nil only if it has found a legal order for history.
func check(start *state, history []porcupine.Operation, limit time.Duration) error {
	model := porcupine.Model{
		Init: func() any { return start },
		Step: func(m, a, _ any) (bool, any) {
			next, ok := m.(*state).explain(a.(*attempt))
			return ok, next
		},
		Equal: func(a, b any) bool { return a.(*state).equal(b.(*state)) },
	}
	switch porcupine.CheckOperationsTimeout(model, history, limit) {
	case porcupine.Ok:
		return nil
	case porcupine.Illegal:
		_, info := porcupine.CheckOperationsVerbose(model, history, limit)
		orders := append(slices.Concat(info.PartialLinearizations()...), nil)
		longest := slices.MaxFunc(orders, func(a, b []int) int { return len(a) - len(b) })
		return fmt.Errorf("%w\n%s", errIllegal, counterexample(start, history, longest))
	default:
		return errUndecided
	}
}

// counterexample shows the longest legal order, and why no operation can follow it.
func counterexample(m *state, history []porcupine.Operation, order []int) string {
	var b strings.Builder
	show := func(o porcupine.Operation) {
		fmt.Fprintf(&b, "  client %d, time %d-%d, %v\n", o.ClientId, o.Call, o.Return, o.Input)
	}
	fmt.Fprintf(&b, "from the state\n  %v\nthe longest legal order is\n", m)
	for _, i := range order {
		show(history[i])
		m, _ = m.explain(history[i].Input.(*attempt))
	}
	fmt.Fprintf(&b, "which leaves\n  %v\nwhere none of these can come next\n", m)

	var rest []porcupine.Operation
	for i, o := range history {
		if !slices.Contains(order, i) {
			rest = append(rest, o)
		}
	}
	first := slices.MinFunc(rest, func(a, b porcupine.Operation) int { return cmp.Compare(a.Return, b.Return) })
	for _, o := range rest {
		if o.Call <= first.Return {
			show(o)
			next, want := *m, trace(nil)
			next.run(o.Input.(*attempt).body, &want)
			fmt.Fprintf(&b, "    the model replies %v\n", want)
		}
	}
	return b.String()
}
