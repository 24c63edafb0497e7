package core

import (
	"errors"

	"github.com/go-tmds/stm/internal/check/sched"
)

// headStart is the score that an operation has before its first loss.
var headStart int

// Restart forgets all that earlier runs left, failed ones too.
func Restart() {
	currentMode.Store(nil)
	tokenLine, cellQueues, lots = turnstile{}, [len(cellQueues)]turnstile{}, [len(lots)]lot{}
	epochs.Mutex, epochs.last = sched.Mutex{}, 0
	registry.Mutex, registry.descs, registry.sweepAt = sched.Mutex{}, nil, 0
	headStart = 0
}

// StartAtStage makes a first loss lead to backoff (0), a cell's queue (1) or the token (2).
func StartAtStage(stage int) { headStart = [...]int{0, queueScore - 1, tokenScore - 1}[stage] }

// CheckIdle verifies that operations which have all ended left nothing behind.
func CheckIdle() error {
	if currentMode.Load() != nil {
		return errors.New("the token or a snapshot outlived its transaction")
	}
	for i := range lots {
		if l := &lots[i]; len(l.gates) != 0 || len(l.watchers) != 0 {
			return errors.New("a gate or a watch outlived its waiter")
		}
	}
	return nil
}
