package history

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-tmds/stm/tmds"
)

// This file has the steps that name several entries: how they are drawn, modelled and run.

// A place is a key of a map, or the number of a Var.
type place struct {
	on  target
	key int
}

func (p place) String() string { return fmt.Sprint(p.on, ":", p.key) }

// entriesStep returns a step on two to four places, which may repeat. All but the last are of maps,
// or else all are Vars, since the two have different types of Entry.
func (g *generator) entriesStep() (step, bool) {
	maps := slices.DeleteFunc(slices.Clone(g.targets), func(on target) bool { return on >= numMaps })
	hasVars := slices.Contains(g.targets, onVar)
	s := step{op: pick(g.Rand, opLoadEntries, opComputeEntries, opComputeEntries), value: g.value(), arg: g.IntN(8)}
	if len(maps) == 0 {
		s.places = []place{{onVar, g.IntN(numVars)}, {onVar, g.IntN(numVars)}}
		return s, hasVars
	}
	s.places = make([]place, pick(g.Rand, 2, 2, 3, 4))
	for i := range s.places {
		s.places[i] = place{pick(g.Rand, maps...), g.IntN(g.keys)}
	}
	if hasVars && g.IntN(2) == 0 {
		s.places[len(s.places)-1] = place{onVar, g.IntN(numVars)}
	}
	return s, true
}

// change is the callback of opComputeEntries, on values in which 0 stands for absence. Between them
// its cases replace, insert, delete and only read. It reports false if the callback is to fail.
func (s *step) change(values []int) bool {
	first, last := &values[0], &values[len(values)-1]
	switch s.arg {
	case 0:
		*first = s.value
		return false
	case 1:
		*last = *first + s.value
	case 2:
		*first, *last = 0, *last+*first
	case 3, 4:
		slices.Reverse(values)
	default:
		for i := range values {
			values[i] += s.value
		}
	}
	return true
}

func (m *state) applyToEntries(s *step, t *trace) {
	at := func(p place) *int {
		if p.on == onVar {
			return &m.vars[p.key]
		}
		return &m.maps[p.on][p.key]
	}
	var values []int
	for i, p := range s.places {
		if s.op == opComputeEntries && slices.Contains(s.places[:i], p) {
			t.add(s, 0, 0, false)
			return
		}
		values = append(values, *at(p))
	}
	for i, p := range s.places {
		t.add(s, i, values[i], values[i] != 0 || p.on == onVar)
	}
	if s.op == opComputeEntries && s.change(values) {
		for i, p := range s.places {
			*at(p) = values[i]
		}
		t.add(s, 0, 0, true)
	}
}

type slot = tmds.Slot[int]

func (r *runner) applyToEntries(s *step) {
	var ofMaps []tmds.Entry[int, int]
	var ofVars []tmds.Entry[struct{}, int]
	for _, p := range s.places {
		if p.on == onVar {
			ofVars = append(ofVars, r.vars[p.key].(*tmds.Var[int]).Entry())
		} else {
			ofMaps = append(ofMaps, r.maps[p.on].(interface {
				Entry(int) tmds.Entry[int, int]
			}).Entry(p.key))
		}
	}
	switch len(ofVars) {
	case 0:
		runEntries(s, &r.trace, ofMaps[:len(ofMaps)-1], ofMaps[len(ofMaps)-1])
	case 1:
		runEntries(s, &r.trace, ofMaps, ofVars[0])
	default:
		runEntries(s, &r.trace, ofVars[:1], ofVars[1])
	}
}

func runEntries[K, L any](s *step, t *trace, e []tmds.Entry[K, int], last tmds.Entry[L, int]) {
	before := len(*t)
	// got records the slots, in place of those of any earlier run of the callback.
	got := func(slots ...slot) (values []int) {
		*t = (*t)[:before]
		for i, each := range slots {
			v, ok := each.Load()
			t.add(s, i, v, ok)
			values = append(values, v)
		}
		return values
	}
	f := func(slots ...slot) (results [4]slot, err error) {
		values := got(slots...)
		yield(2)
		if !s.change(values) {
			err = errFail
		}
		for i, v := range values {
			if v != 0 {
				results[i] = results[i].With(v)
			}
		}
		return results, err
	}

	var err error
	switch loads := s.op == opLoadEntries; {
	case loads && len(e) == 1:
		got(tmds.Load2(e[0], last))
	case loads && len(e) == 2:
		got(tmds.Load3(e[0], e[1], last))
	case loads:
		got(tmds.Load4(e[0], e[1], e[2], last))
	case len(e) == 1:
		err = tmds.Compute2(e[0], last, func(a, b slot) (_, _ slot, _ error) {
			r, err := f(a, b)
			return r[0], r[1], err
		})
	case len(e) == 2:
		err = tmds.Compute3(e[0], e[1], last, func(a, b, c slot) (_, _, _ slot, _ error) {
			r, err := f(a, b, c)
			return r[0], r[1], r[2], err
		})
	default:
		err = tmds.Compute4(e[0], e[1], e[2], last, func(a, b, c, d slot) (_, _, _, _ slot, _ error) {
			r, err := f(a, b, c, d)
			return r[0], r[1], r[2], r[3], err
		})
	}
	if s.op == opComputeEntries && !errors.Is(err, errFail) {
		t.add(s, 0, 0, err == nil)
	}
}
