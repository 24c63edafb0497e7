//go:build explore

package main

import (
	"errors"
	"fmt"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/tmds"
)

func init() {
	scenarios = append(scenarios, []scenario{
		{"watch/subscribes", "link notify", anyOf(on("watch: get 0", "set 0"), on("watch: get 0, get 1", "tx: set 1"))},
		{"watch/written-meanwhile", "find unsaved", onAny("watch: get 0, get 1", "set 1")},
		{"watch/failed-writer", "link", on("watch: get 0", "tx: get 1, set 0", "set 1")},
		{"watch/two", "notify", on("watch: get 0, get 1", "watch: get 1", "set 1; set 0")},
		{"watch/counter", "grow", onAny("watch: sum", "collide; count")},
		{"watch/wake-key", "notify", onNode("watch: get 0", "put 1; put 0")},
		{"watch/stop", "fire stop", stoppedAsItFires},
	}...)
}

// A watch is what a script's operation in the mode watch has left.
type watch struct {
	*attempt
	changed <-chan struct{}
	stop    func()
}

func fired(changed <-chan struct{}) bool {
	select {
	case <-changed:
		return true
	default:
		return false
	}
}

// check follows the threads. A watch that has not fired must still have its replies. Only such a
// watch is stopped, since one that has fired must leave nothing behind by itself.
func (w watch) check(on subject) error {
	if fired(w.changed) {
		return nil
	}
	w.stop()
	for i, c := range w.calls {
		if now := on.do(tmds.Tx{}, c); now != w.replies[i] {
			return fmt.Errorf("a watch missed a change: %s saw %v, and call %d now gives %v", w.text, w.replies, i+1, now)
		}
	}
	return nil
}

// stoppedAsItFires has a watch stopped twice while a commit changes both of its cells. A commit
// that begins after a stop has returned must leave the channel open.
func stoppedAsItFires(run func(...func()) error) error {
	var a, b tmds.Var[int]
	changed, stop := tmds.Watch(func(tx tmds.Tx) {
		a.In(tx).Load()
		b.In(tx).Load()
	})
	stopped, late := false, false
	stopper := func() {
		stop()
		stopped = true
	}
	err := run(stopper, stopper, func() {
		sched.Yield()
		late = stopped
		tmds.Do(func(tx tmds.Tx) {
			a.In(tx).Store(1)
			b.In(tx).Store(1)
		})
	})
	if err == nil && late && fired(changed) {
		return errors.New("a watch fired after it was stopped")
	}
	return err
}
