// Package planted is a small shop, written with the mistakes of a newcomer.
//
// Each method of Shop that has a doc comment holds one mistake. The comment starts
// with "Missed" if the analyzer does not report it. docs/tmdsvet.md gives the counts.
package planted

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"example.com/data/planted/ledger"
	"example.com/data/planted/model"
	"example.com/data/planted/notify"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type Shop struct {
	stock    hashmap.Map[string, int]
	owners   hashmap.Map[string, string]
	accounts hashmap.Map[string, *model.Account]
	profiles hashmap.Map[string, model.Account]
	scores   hashmap.Map[string, []int]
	jobs     deque.Deque[model.Job]
	settings tmds.Var[map[string]string]
	deadline tmds.Var[time.Time]

	books  *ledger.Ledger
	mailer notify.Mailer
	onSale func(item string)
	events chan string
	sales  atomic.Int64
	mu     sync.Mutex
	prices map[string]int
}

var errSoldOut = errors.New("sold out")
