package sched

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"unsafe"
)

// A Scenario sets up fresh state, calls [Run], and checks the outcome. It must depend
// on nothing but the decisions of the run.
type Scenario func() error

// A Search says which schedules to try.
type Search struct {
	// Every schedule with up to Bound preemptions is tried. So are those with one
	// more, and so on, as long as there are no more than Budget places to add it.
	Bound, Budget int

	Random int    // schedules to draw after that
	Seed   uint64 // of the draws

	// Landmarks are names that some thread of some run must give to [Pass].
	Landmarks []string
}

// A Report says how far a search went.
type Report struct {
	Bound int // every schedule with up to this many preemptions was tried
	Runs  int // random ones included
}

// A Failure is a run that went wrong.
type Failure struct {
	Seed  string // for [Replay]
	Trace string // each switch between threads
	Err   error
}

func (f *Failure) Error() string { return fmt.Sprintf("%v\nseed %s\n%s", f.Err, f.Seed, f.Trace) }
func (f *Failure) Unwrap() error { return f.Err }

var errDiverged = errors.New("the run did not repeat: the scenario depends on something besides its schedule, or the seed is for other code")

// A schedule lists the decisions at which a run does not take the first option. It
// is linked from the last, so that schedules share their beginnings. nil is empty.
type schedule struct {
	before           *schedule
	decision, option int32
	digest           uint32 // of the run up to the decision, or 0 if that is not known
}

// turns returns the links of s in order.
func (s *schedule) turns() (turns []*schedule) {
	for ; s != nil; s = s.before {
		turns = append(turns, s)
	}
	slices.Reverse(turns)
	return turns
}

func (s *schedule) String() string {
	text := "s"
	for _, t := range s.turns() {
		text += fmt.Sprintf("-%d.%d", t.decision, t.option)
	}
	return text
}

func parseSchedule(seed string) (s *schedule, err error) {
	for _, turn := range strings.Split(seed, "-")[1:] {
		s = &schedule{before: s}
		if _, err = fmt.Sscanf(turn, "%d.%d", &s.decision, &s.option); err != nil {
			break
		}
	}
	if err != nil || s.String() != seed {
		return nil, fmt.Errorf("%q is not a seed; give one as a failure prints it, such as s-0.1-17.1", seed)
	}
	return s, nil
}

// An explorer runs one scenario many times.
type explorer struct {
	scenario  Scenario
	landmarks []landmark
	addresses map[unsafe.Pointer]uintptr
	trace     *strings.Builder
	runs      int
}

// follow runs the scenario along s. Each decision after the last of s is left to
// beyond, which is given s with the first option taken there, and the number of options.
func (e *explorer) follow(s *schedule, beyond func(at schedule, n, free int) int) (err error) {
	clear(e.addresses)
	r := &run{landmarks: e.landmarks, addresses: e.addresses, trace: e.trace}
	turns, at := s.turns(), schedule{before: s, decision: -1}
	diverged := false
	r.decide = func(n, free int) int {
		at.decision++
		at.digest = 31*at.digest + uint32(r.steps<<8|n<<4|free)
		if len(turns) == 0 {
			return beyond(at, n, free)
		}
		t := turns[0]
		if t.decision != at.decision {
			return 0
		}
		if turns = turns[1:]; int(t.option) >= n || t.digest != 0 && t.digest != at.digest {
			diverged = true
			return 0
		}
		return int(t.option)
	}
	current = r
	e.runs++
	defer func() {
		if panicked := asError(recover()); panicked != nil {
			err = panicked
		}
		if current = new(run); diverged || len(turns) != 0 {
			err = errors.Join(errDiverged, err)
		}
	}()
	return e.scenario()
}

func newExplorer(scenario Scenario) *explorer {
	return &explorer{scenario: scenario, addresses: make(map[unsafe.Pointer]uintptr)}
}

// Replay runs the schedule that seed names. If that fails, the error is a [*Failure].
func Replay(scenario Scenario, seed string) error {
	s, err := parseSchedule(seed)
	if err != nil {
		return err
	}
	e := newExplorer(scenario)
	e.trace = new(strings.Builder)
	if err := e.follow(s, func(schedule, int, int) int { return 0 }); err != nil {
		return &Failure{Seed: seed, Trace: e.trace.String(), Err: err}
	}
	return nil
}

// explain turns the error of a run along s into a Failure, by way of its seed.
func (e *explorer) explain(s *schedule, err error) error {
	if replayed := Replay(e.scenario, s.String()); replayed != nil {
		return replayed
	}
	return &Failure{Seed: s.String(), Err: errors.Join(errDiverged, err)}
}

// landmarkRounds is how often a search draws its random schedules again while a landmark is missing.
// Any change to the code changes the draws, which must not decide whether a rare one is reached.
const landmarkRounds = 20

// Explore runs scenario under the schedules of s, those with the fewest preemptions
// first. It stops at the first run that fails, and returns a [*Failure].
func (s Search) Explore(scenario Scenario) (Report, error) {
	e := newExplorer(scenario)
	for _, name := range s.Landmarks {
		e.landmarks = append(e.landmarks, landmark{name: name})
	}
	bound, err := e.exhaust(s.Bound, s.Budget)
	random := rand.New(rand.NewPCG(s.Seed, 0))
	if err == nil {
		err = e.sample(s.Random, random)
	}
	missed := func(l landmark) bool { return !l.passed }
	for i := 0; i < landmarkRounds && err == nil && slices.ContainsFunc(e.landmarks, missed); i++ {
		err = e.sample(s.Random, random)
	}
	for _, l := range e.landmarks {
		if err == nil && !l.passed {
			err = fmt.Errorf("no run reached %s, so the scenario does not test what it is meant to", l.name)
		}
	}
	return Report{bound, e.runs}, err
}

// exhaust returns the number of preemptions up to which it has tried every schedule.
// Each run proposes the schedules that part from it after its last turn, so that none
// is run twice.
func (e *explorer) exhaust(least, budget int) (bound int, err error) {
	for level := []*schedule{nil}; ; bound++ {
		var next []*schedule
		affordable := func() bool { return bound < least || len(next) <= budget }
		for len(level) != 0 {
			s := level[len(level)-1]
			level = level[:len(level)-1]
			err := e.follow(s, func(at schedule, n, free int) int {
				for option := 1; option < n && (option < free || affordable()); option++ {
					if other := (&schedule{s, at.decision, int32(option), at.digest}); option < free {
						level = append(level, other)
					} else {
						next = append(next, other)
					}
				}
				return 0
			})
			if err != nil {
				return bound - 1, e.explain(s, err)
			}
		}
		if len(next) == 0 || !affordable() {
			return bound, nil
		}
		level = next
	}
}

// sample tries random schedules. Most bugs need few preemptions but in the right
// places, so each run draws how many it is to have on average: 2, 4, 8 or 16.
func (e *explorer) sample(runs int, random *rand.Rand) error {
	length := 1 // of the previous run, in decisions
	for range runs {
		var taken *schedule
		preemptions, among := 2<<random.IntN(4), length
		err := e.follow(nil, func(at schedule, n, free int) int {
			length = int(at.decision) + 1
			option := random.IntN(free)
			if n > free && random.IntN(among+preemptions) < preemptions {
				option = free + random.IntN(n-free)
			}
			if option != 0 {
				taken = &schedule{before: taken, decision: at.decision, option: int32(option)}
			}
			return option
		})
		if err != nil {
			return e.explain(taken, err)
		}
	}
	return nil
}
