//go:build explore

package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-tmds/stm/internal/check/sched"
)

// A sharing is a check of the words that two threads have in common, once they have been
// playing their scripts side by side for a while. Operations that share no written word
// cannot slow each other down, however many cores run them.
type sharing struct {
	name    string
	kind    kind
	setup   string
	apart   bool // each thread has a subject of its own
	scripts [2]string
	tune    func() (undo func()) // if not nil, it follows the setup

	// For an exception, except matches a function that touches each shared word. There must be one.
	except   string
	neverMet bool // the threads have so far taken turns
}

// sharings has those of the containers too, unless the build tag bare leaves them out.
var sharings = []sharing{
	{name: "vars/apart", kind: someVars, apart: true, scripts: both(onVar("0") + "count; sum; tx: count, sum; short: count, set 1; entries: inc 0, inc 1; load: get 0, get 1")},
	{name: "vars/neighbours", kind: someVars, scripts: [2]string{onVar("0"), onVar("1")}},
	{name: "vars/one-read", kind: someVars, scripts: [2]string{"get 2; tx: get 2, inc 0", "get 2; short: get 2, set 1"}},
	{name: "counter/adders", kind: someVars, scripts: both("count; tx: count; short: count")},

	{name: "except/counter-unmet", kind: someVars, scripts: both("count"), neverMet: true, except: `\(\*Counter\)`},
	{name: "except/counter-read", kind: someVars, scripts: [2]string{"count", "sum"}, except: `\(\*Counter\)`},
	{name: "except/clock", kind: someVars, apart: true, scripts: [2]string{"set 0; tx:" + strings.Repeat("get 0,", 16) + "get 0", "set 0"}, except: `clock\.`},
	{name: "except/snapshot", kind: someVars, apart: true, scripts: [2]string{"snapshot: get 0", "set 0"}, except: `^snapshot\.`},
	{name: "except/irrevocably", kind: someVars, apart: true, scripts: [2]string{"irrevocably: get 0", "set 0"}, except: `Token|park\.`},
	{name: "except/reservations", kind: someVars, apart: true, scripts: both("reserved: inc 0"), except: `^contention\.`},
}

func both(script string) [2]string { return [2]string{script, script} }

// onVar returns every way to use one Var.
func onVar(key string) string {
	return strings.ReplaceAll("get K; set K; put K; inc K; short: get K, set K; tx: get K; tx: set K; tx: inc K, undo put K;", "K", key)
}

const (
	// In warmRounds a Counter grows its stripes, and draws a salt that parts the threads.
	warmRounds     = 300
	recordedRounds = 20
)

func (s sharing) check() error {
	for _, tsc := range []bool{false, true} {
		err := sched.Shuffle(func() error {
			now := uint64(0)
			restart(tsc, func() uint64 { now += 1 << 16; return now })
			shared, err := s.record()
			if err != nil {
				return err
			}
			return errors.Join(s.judge(shared), checkAtRest(tsc))
		}, search.Seed)
		if err != nil {
			return fmt.Errorf("on the %s: %w", map[bool]string{false: "counter", true: "TSC"}[tsc], err)
		}
	}
	return nil
}

func (s sharing) record() ([]sched.Shared, error) {
	var threads []func()
	var on subject
	for i, text := range s.scripts {
		if i == 0 || s.apart {
			endHush := sched.Hush()
			on = s.kind.new(new(model))
			new(history).play(new(parser).parse(s.setup), on)
			endHush()
		}
		on, script := on, new(parser).parse(text)
		threads = append(threads, func() { new(history).play(script, on) })
	}
	if s.tune != nil {
		defer s.tune()()
	}
	if s.neverMet {
		return sched.Record(threads...)
	}
	for range warmRounds {
		if err := sched.Run(threads...); err != nil {
			return nil, err
		}
	}
	for i, once := range threads {
		threads[i] = func() {
			for range recordedRounds {
				once()
			}
		}
	}
	return sched.Record(threads...)
}

func (s sharing) judge(shared []sched.Shared) error {
	if s.except != "" {
		if len(shared) == 0 {
			return errors.New("the exception is gone; remove it here and from docs/testing.md")
		}
		excused := regexp.MustCompile(s.except).MatchString
		shared = slices.DeleteFunc(shared, func(w sched.Shared) bool { return slices.ContainsFunc(w.Functions, excused) })
	}
	if len(shared) == 0 {
		return nil
	}
	text := "both threads touch a word that one writes:"
	for _, w := range shared {
		text += "\n\twritten at " + w.Written
	}
	return errors.New(text)
}
