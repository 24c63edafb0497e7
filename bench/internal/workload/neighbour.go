package workload

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/tmds"
)

// neighbourReads is how many variables each of the neighbour's transactions reads.
const neighbourReads = 1000

// WithNeighbour returns row with one more goroutine, which keeps running long
// transactions on data of its own. The peers have it too, so that every subject has
// the same share of the machine. The row must have no background goroutine already.
func WithNeighbour(row harness.Row) harness.Row {
	row.Name = "neighbour/" + row.Name
	row.Note = fmt.Sprintf("one more goroutine keeps running transactions of %d reads on other data.", neighbourReads)
	row.Subjects = slices.Clone(row.Subjects)
	for i, s := range row.Subjects {
		row.Subjects[i].New = func(seed uint64) harness.Instance { return withNeighbour(s.New(seed)) }
	}
	return row
}

func withNeighbour(in harness.Instance) harness.Instance {
	vars := make([]tmds.Var[int], neighbourReads)
	for i := range vars {
		vars[i].Store(1)
	}
	sum := func(tx tmds.Tx) (n int, _ error) {
		for i := range vars {
			n += vars[i].In(tx).Load()
		}
		return n, nil
	}
	var misread error
	in.Background = func(w *harness.Worker) {
		for running := true; running; running = !w.Stopped() {
			if n, _ := tmds.Result(sum); n != len(vars) {
				misread = fmt.Errorf("the neighbour's sum is %d, not %d", n, len(vars))
			}
		}
	}
	check := in.Check
	in.Check = func() error { return errors.Join(misread, check()) }
	return in
}
