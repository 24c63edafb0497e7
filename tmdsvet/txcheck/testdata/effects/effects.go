package effects

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"maps"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

var (
	m      hashmap.Map[string, int]
	v      tmds.Var[int]
	hits   int64
	lastID atomic.Int64
	dirty  atomic.Bool
)

func backOff() { time.Sleep(time.Millisecond) }

func wrong(logger *log.Logger, out map[string]int, buf *bytes.Buffer, data []byte, errs error) {
	tmds.Atomically(func(tx tmds.Tx) error {
		fmt.Println("x")                            // want `fmt.Println is repeated if the transaction re-runs: move it to OnCommit`
		fmt.Fprintln(os.Stderr, "x")                // want `fmt.Fprintln is repeated`
		logger.Print("x")                           // want `logger.Print is repeated`
		backOff()                                   // want `time.Sleep, reached through backOff, invites a conflict`
		atomic.AddInt64(&hits, 1)                   // want `atomic.AddInt64 counts again each time the transaction re-runs: use a tmds.Counter, or OnCommit`
		buf.WriteString("x")                        // want `buf accumulates`
		data = strconv.AppendBool(data, true)       // want `data accumulates`
		errs = errors.Join(errs, os.ErrClosed)      // want `errs accumulates`
		maps.Insert(out, m.In(tx).All())            // want `out keeps the keys of an abandoned run if the transaction re-runs: make or clear it at the top of the body`
		return json.NewEncoder(os.Stdout).Encode(1) // want `Encode is repeated`
	})
	v.Update(func(n int) int {
		log.Print(n) // want `log.Print is repeated if the callback re-runs: move it out of the callback`
		hits++       // want `hits accumulates again each time the callback re-runs: reset it at the top of the callback`
		return n
	})
}

func newID() int { return int(lastID.Add(1)) }

func describe(n int) string {
	var b strings.Builder
	fmt.Fprint(&b, n)
	return b.String()
}

func correct(out map[string]int, buf *bytes.Buffer) {
	tmds.Atomically(func(tx tmds.Tx) error {
		buf.Reset()
		fmt.Fprint(buf, "x")
		clear(out)
		maps.Insert(out, m.In(tx).All())
		dirty.Store(true)

		var own bytes.Buffer
		if err := json.NewEncoder(&own).Encode(1); err != nil {
			log.Print(err) // there is no attempt after this one
			return err
		}
		m.In(tx).Store(describe(1), newID())
		tx.OnCommit(func() { log.Print("done") })
		return nil
	})
	tmds.Irrevocably(func(tx tmds.Tx) error {
		_, err := fmt.Println(v.In(tx).Load())
		return err
	})
}
