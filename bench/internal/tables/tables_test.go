package tables

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/harness"
)

var brief = harness.Config{Duration: time.Millisecond, Reps: 1}

func TestEverySubjectPassesItsCheck(t *testing.T) {
	rows := []harness.Row{Bytes(256), Replace.Row(256, 3), ByID.Row(256, 3), ByUser.Row(256, 3), AllByUser.Row(256, 3)}
	rows = append(rows, IndexDirect.Row(200), IndexSnapshot.Row(200), TableSnapshot.Row(200), WatchedWriter(200, 3), WatchAnswers(200, 3))
	_, err := harness.Run(t.Context(), rows, brief)
	require.NoError(t, err)
}

// A deaf store ignores writes.
type deaf struct{ store }

func (deaf) put(session) {}

func TestChecksCanFail(t *testing.T) {
	rows := sessions(16, 1)
	for op, s := range map[Operation]store{
		Replace: deaf{fill(newTable(), rows)}, ByID: newTable(), ByUser: newTable(), AllByUser: newTable(),
	} {
		row := op.Row(len(rows), 1)
		row.Subjects = []harness.Subject{{Name: "broken", New: func(uint64) harness.Instance { return op.instance(s, rows) }}}
		_, err := harness.Run(t.Context(), []harness.Row{row}, brief)
		assert.ErrorContains(t, err, "missed a session", op)
	}

	scanned, scan := scanSessions(20, 1), IndexDirect.Row(20)
	scan.Subjects = []harness.Subject{{Name: "broken", New: func(uint64) harness.Instance {
		return IndexDirect.instance(scanned, IndexDirect.scanTable(scanned[1:]))
	}}}
	_, err := harness.Run(t.Context(), []harness.Row{scan}, brief)
	assert.ErrorContains(t, err, "missed a session")

	h := fill(newByHand(), rows).(*byHand)
	h.times.Delete(timeKey{rows[0].Time, rows[0].ID})
	assert.ErrorContains(t, audit(h, len(rows)), "15 entries")
	h.times.Store(timeKey{1, rows[0].ID}, struct{}{})
	assert.ErrorContains(t, audit(h, len(rows)), "disagree")
}

// A silent store never tells of a change.
type silent struct{ watched }

func (s silent) watch() (answer, <-chan struct{}, func()) {
	a, _, stop := s.watched.watch()
	return a, nil, stop
}

func TestMissedChangeFailsTheCheck(t *testing.T) {
	row := WatchedWriter(20, 1)
	row.Subjects = []harness.Subject{{Name: "broken", New: func(seed uint64) harness.Instance {
		return newFeed(silent{newWatchedTable()}, scanSessions(20, seed)).countWrites(1, 50*time.Millisecond)
	}}}
	_, err := harness.Run(t.Context(), []harness.Row{row}, brief)
	assert.ErrorContains(t, err, "missed a change")
}
