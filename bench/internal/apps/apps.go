// Package apps holds whole programs that share state: vacation, intruder, kmeans,
// genome and ssca2 after STAMP, a circuit router after Lee-TM, and a design database
// after STMBench7. They follow the published descriptions and are not ports, so
// their times cannot be compared with published ones.
//
// Each program is written once and runs in three modes: on tmds, on plain
// structures under one mutex, and on plain structures alone. The containers in
// store.go choose between them with a branch that always goes the same way, so
// the plain modes pay for no interface, no boxing and no transactional metadata.
//
// A task's random choices depend on its number alone. Every mode therefore does
// the same tasks, and on one goroutine reaches the same state.
//
// The LRU cache and the work queue stand apart. Each is written twice, as a user would
// port it to tmds and as it usually is, and has no sequential mode.
package apps

import (
	"fmt"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// A program is an application with its shared state freshly built.
type program interface {
	// run does all the work, and returns the number of tasks that it was.
	run(t *team) int
	// verify checks the outcome of run. s is the only session left.
	verify(s *session) error
}

// A builder makes the state for one run of an application on a fixed input.
type builder func(s *session) program

// A workload generates an application's input.
type workload func(seed uint64) builder

// Rows returns the applications at their standard sizes, which take a plain
// sequential run some tens of milliseconds.
func Rows() []harness.Row {
	rows := []harness.Row{
		row("vacation/low", vacationConfig{relations: 1 << 16, tasks: 1 << 16, queries: 2, queriedPercent: 90, bookingPercent: 98}.generate),
		row("vacation/high", vacationConfig{relations: 1 << 16, tasks: 1 << 16, queries: 4, queriedPercent: 60, bookingPercent: 90}.generate),
		row("intruder/flows=2^13", intruderConfig{flows: 1 << 13, maxLength: 128, attackPercent: 10}.generate),
		row("kmeans/low", kmeansConfig{points: 1 << 14, clusters: 40, passes: 4}.generate),
		row("kmeans/high", kmeansConfig{points: 1 << 14, clusters: 15, passes: 8}.generate),
		row("lee/board=300x300", leeConfig{side: 300, routes: 600}.generate),
	}
	for _, long := range []bool{true, false} {
		for _, readOnly := range []int{90, 60, 10} {
			c := bench7Config{levels: 7, composites: 500, tasks: 2000, readOnlyPercent: readOnly, longTraversals: long}
			name := fmt.Sprintf("bench7/all/readonly=%d", readOnly)
			if !long {
				c.tasks, name = 1<<16, fmt.Sprintf("bench7/short/readonly=%d", readOnly)
			}
			rows = append(rows, row(name, c.generate))
		}
	}
	return append(rows,
		row("genome/segments=2^18", genomeConfig{length: 1 << 16, segments: 1 << 18}.generate),
		row("ssca2/vertices=2^15", ssca2Config{vertices: 1 << 15, maxClique: 8, maxParallel: 3}.generate),
		lruRow(13),
		workQueueRow(17, 1<<17))
}

func row(name string, w workload) harness.Row {
	r := harness.Row{Name: name, Goroutines: []int{1, 2}}
	for _, m := range modes {
		r.Subjects = append(r.Subjects, harness.Subject{
			Name: string(m),
			New:  func(seed uint64) harness.Instance { return instance(m, w(seed)) },
		})
	}
	return r
}

func instance(m mode, build builder) harness.Instance {
	var p program
	alone := (&team{mode: m}).newSession()
	return harness.Instance{
		Reset: func() { p = build(alone) },
		Job:   func(goroutines int) int { return p.run(&team{mode: m, size: goroutines}) },
		Check: func() (err error) {
			alone.scan(func() { err = p.verify(alone) })
			return err
		},
	}
}
