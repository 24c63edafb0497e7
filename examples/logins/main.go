// Logins has clients log in, renew their sessions and log out, while a reaper removes each
// session that expires. It checks that none is lost or reaped early, and that no user has too many.
//
// The store is a table with an index by user and another by expiry.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"sync"
	"time"

	"github.com/go-tmds/stm/tmds"
)

// visit is a client. It logs in n times as random users, and now and then audits the store.
func visit(st *store, client, n int, term time.Duration) error {
	for i := range n {
		id, user := fmt.Sprint(client, "-", i), fmt.Sprint("user", rand.N(n))
		err := st.logIn(id, user, rand.N(term))
		switch {
		case errors.Is(err, errTooMany):
			st.logOut(user)
			err = st.logIn(id, user, rand.N(term))
		case err == nil && i%4 == 0:
			err = st.renew(id, term)
		}
		if err != nil && !errors.Is(err, errTooMany) {
			return err
		}
		if i%1000 == 0 {
			if err := st.audit(); err != nil {
				return err
			}
		}
	}
	return nil
}

// reap removes sessions as they expire, until ctx ends.
func reap(ctx context.Context, st *store) (err error) {
	for {
		s, stopped := st.reapNext(ctx)
		if stopped != nil {
			return err
		}
		if early := time.Until(s.expires); early > 0 {
			err = fmt.Errorf("session %s was reaped %v early", s.id, early)
		}
	}
}

// audit checks one consistent state: every session is accounted for, and no user has too many.
func (st *store) audit() error {
	return tmds.Snapshot(func(tx tmds.Tx) error {
		live := 0
		for _, s := range st.byExpiry.In(tx).All() {
			if n := st.count(tx, s.user); n < 1 || n > perUser {
				return fmt.Errorf("%s has %d sessions", s.user, n)
			}
			live++
		}
		opened, ended := st.opened.In(tx).Load(), st.loggedOut.In(tx).Load()+st.expired.In(tx).Load()
		if opened != live+ended {
			return fmt.Errorf("%d sessions were opened, but %d are live and %d have ended", opened, live, ended)
		}
		return nil
	})
}

func run(ctx context.Context, out io.Writer, clients, logins int, term time.Duration) error {
	st := newStore()
	reaping, stop := context.WithCancel(ctx)
	reaped := make(chan error)
	go func() { reaped <- reap(reaping, st) }()

	errs := make([]error, clients)
	var visitors sync.WaitGroup
	for client := range clients {
		visitors.Go(func() { errs[client] = visit(st, client, logins, term) })
	}
	visitors.Wait()
	drained := st.drain(ctx)
	stop()
	if err := errors.Join(errors.Join(errs...), drained, <-reaped, st.audit()); err != nil {
		return err
	}

	fmt.Fprintf(out, "opened:     %d sessions, never more than %d for a user\n", st.opened.Load(), perUser)
	fmt.Fprintf(out, "logged out: %d\n", st.loggedOut.Load())
	fmt.Fprintf(out, "expired:    %d, none early\n", st.expired.Load())
	fmt.Fprintf(out, "left:       %d\n", st.sessions.Len())
	return nil
}

func main() {
	clients := flag.Int("clients", 8, "number of goroutines that log in")
	logins := flag.Int("logins", 5000, "number of logins by each")
	term := flag.Duration("term", 200*time.Millisecond, "the longest that a session lasts")
	flag.Parse()
	if *clients < 1 || *logins < 1 || *term <= 0 {
		fmt.Fprintln(os.Stderr, "logins: -clients, -logins and -term must be positive")
		os.Exit(2)
	}
	if err := run(context.Background(), os.Stdout, *clients, *logins, *term); err != nil {
		fmt.Fprintln(os.Stderr, "logins:", err)
		os.Exit(1)
	}
}
