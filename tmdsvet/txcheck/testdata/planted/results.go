package planted

import (
	"fmt"
	"strings"

	"example.com/data/planted/model"
	"github.com/go-tmds/stm/tmds"
)

// Two workers can win one job.
func (s *Shop) claim(job, worker string) bool {
	won := false
	tmds.Atomically(func(tx tmds.Tx) error {
		if !s.owners.In(tx).Contains(job) {
			s.owners.In(tx).Store(job, worker)
			won = true // want `is assigned on some paths only`
		}
		return nil
	})
	return won
}

// The early return leaves the job of an abandoned attempt.
func (s *Shop) next() (job *model.Job) {
	tmds.Atomically(func(tx tmds.Tx) error {
		j, ok := s.jobs.In(tx).PopFront()
		if !ok {
			return nil
		}
		job = &j // want `is assigned on some paths only`
		return nil
	})
	return job
}

// A search that finds nothing keeps the last attempt's find.
func (s *Shop) firstSoldOut() string {
	var name string
	tmds.Atomically(func(tx tmds.Tx) error {
		for item, n := range s.stock.In(tx).All() {
			if n == 0 {
				name = item // want `is assigned on some paths only`
				break
			}
		}
		return nil
	})
	return name
}

// Each branch sets its own result, and leaves the other's.
func (s *Shop) jobOrIdle() (job model.Job, idle bool) {
	tmds.Atomically(func(tx tmds.Tx) error {
		return tx.OrElse(func(tx tmds.Tx) error {
			job = s.jobs.In(tx).TakeFront() // want `is assigned on some paths only`
			return nil
		}, func(tmds.Tx) error {
			idle = true // want `is assigned on some paths only`
			return nil
		})
	})
	return job, idle
}

// Compute's callback may run again too.
func (s *Shop) takeOne(item string) (took bool) {
	s.stock.Compute(item, func(n int, _ bool) (int, bool) {
		if n > 0 {
			took = true // want `is assigned on some paths only`
			n--
		}
		return n, true
	})
	return took
}

// A running maximum starts from the last attempt's.
func (s *Shop) most() (best int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		for n := range s.stock.In(tx).Values() {
			if n > best {
				best = n // want `is assigned on some paths only`
			}
		}
		return nil
	})
	return best
}

// A batch holds jobs twice.
func (s *Shop) batch(n int) (batch []model.Job) {
	tmds.Atomically(func(tx tmds.Tx) error {
		for range n {
			batch = append(batch, s.jobs.In(tx).TakeFront()) // want `accumulates again`
		}
		return nil
	})
	return batch
}

func withItem(list []string, item string) []string { return append(list, strings.ToUpper(item)) }

// A list grows through a helper.
func (s *Shop) items() (list []string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		for item := range s.stock.In(tx).Keys() {
			list = withItem(list, item) // want `accumulates again`
		}
		return nil
	})
	return list
}

// A report is printed into a builder twice.
func (s *Shop) report() string {
	var b strings.Builder
	tmds.Atomically(func(tx tmds.Tx) error {
		for item, n := range s.stock.In(tx).All() {
			fmt.Fprintf(&b, "%s: %d\n", item, n) // want `accumulates again`
		}
		return nil
	})
	return b.String()
}

// A copy keeps keys that have since been deleted.
func (s *Shop) inventory() map[string]int {
	out := make(map[string]int)
	tmds.Atomically(func(tx tmds.Tx) error {
		for item, n := range s.stock.In(tx).All() {
			out[item] = n // want `keeps the keys`
		}
		return nil
	})
	return out
}

type receipt struct{ lines []string }

func (r *receipt) add(line string) { r.lines = append(r.lines, line) }

// A receipt grows through its own method.
func (s *Shop) checkout(items []string) *receipt {
	r := &receipt{}
	tmds.Atomically(func(tx tmds.Tx) error {
		for _, item := range items {
			s.stock.In(tx).Delete(item)
			r.add(item) // want `accumulates again`
		}
		return nil
	})
	return r
}

// The wrapper of another package re-runs its argument.
func (s *Shop) count() (total int) {
	s.books.Update(func(tx tmds.Tx) error {
		for n := range s.stock.In(tx).Values() {
			total += n // want `accumulates again`
		}
		return nil
	})
	return total
}

// The body uses up its own input.
func (s *Shop) restock(items []string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		for len(items) > 0 {
			s.stock.In(tx).Store(items[0], 10)
			items = items[1:] // want `is used up`
		}
		return nil
	})
}
