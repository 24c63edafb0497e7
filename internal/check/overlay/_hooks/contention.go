package contention

import "errors"

// headStart is the score that an operation has before its first loss.
var headStart int

// Restart forgets all that earlier runs left, failed ones too.
func Restart() {
	zero(&tokens)
	zero(&ages)
	zero(&lineTables)
	zero(&lossLogs)
	clear(reservations[:usedPages])
	headStart = 0
}

// usedPages is more than three threads can fill.
const usedPages = 64

func zero[T any](p *T) { *p = *new(T) }

// ReserveAtOnce makes every operation's first loss lead to a reservation.
func ReserveAtOnce() { headStart = reserveScore }

// ReserveNext makes m's next loss lead to a reservation.
func (m *Manager) ReserveNext() { m.score = reserveScore }

// MustWin reports whether m has the oldest reservation, and none of the excuses for losing with
// it: the end of the lease, a write by its own goroutine, or an Irrevocably.
func (m *Manager) MustWin() bool {
	r := m.Reservation
	return r != nil && r.priority.age == 1 && !r.Expired() && !r.ownWrites && tokens.last.Load() == nil
}

// CheckIdle verifies that operations which have all ended left nothing behind.
func CheckIdle() error {
	switch {
	case HeldToken() != nil:
		return errors.New("the token outlived its transaction")
	case lossLogs.count.Load() != 0:
		return errors.New("a loss log outlived its Until")
	}
	for i := range lineTables {
		if len(lineTables[i].lines) != 0 {
			return errors.New("a line outlived its waiters")
		}
	}
	for i := range usedPages {
		if p := reservations[i].Unseen(); p != nil && *p != (page{}) {
			return errors.New("a reservation outlived its operation")
		}
	}
	return nil
}
