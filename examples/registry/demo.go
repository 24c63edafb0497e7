package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"reflect"
	"strings"
	"sync"
)

// demonstrate drives a registry with clients that register n instances each, and then restarts it.
func demonstrate(ctx context.Context, out io.Writer, clients, n int) error {
	dir, err := os.MkdirTemp("", "registry")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // only a temporary directory

	var before, after []instance
	first, err := session(ctx, dir, func(c client) (err error) {
		errs := make([]error, clients+1)
		var all sync.WaitGroup
		for id := range clients {
			all.Go(func() { errs[id] = c.churn(ctx, id, n) })
		}
		all.Wait()
		errs[clients] = c.awaitEmpty(ctx, "tag=brief")
		before, err = c.listAll(ctx, "service=web")
		return errors.Join(append(errs, err)...)
	})
	if err != nil {
		return err
	}
	if want := clients * ((n + 2) / 3); len(before) != want {
		return fmt.Errorf("%d instances are listed, but %d should be", len(before), want)
	}

	second, err := session(ctx, dir, func(c client) (err error) {
		after, err = c.listAll(ctx, "service=web")
		return err
	})
	if err != nil {
		return err
	}
	if !reflect.DeepEqual(before, after) || first != second {
		return fmt.Errorf("the restart changed the state: %d instances at revision %d became %d at %d",
			len(before), first, len(after), second)
	}
	fmt.Fprintf(out, "registered: %d instances, by %d clients\n", clients*n, clients)
	fmt.Fprintf(out, "left:       %d; the others deregistered or were reaped\n", len(before))
	fmt.Fprintf(out, "restarted:  the same %d, at revision %d\n", len(after), second)
	return nil
}

// session serves dir on a loopback port while drive runs, and returns the last revision.
func session(ctx context.Context, dir string, drive func(client) error) (revision int, err error) {
	s, err := restore(dir, warn)
	if err != nil {
		return 0, err
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	ctx, stop := context.WithCancel(ctx)
	served := make(chan error)
	go func() { served <- s.serve(ctx, l, dir, 100) }()
	err = drive(client{"http://" + l.Addr().String()})
	stop()
	err = errors.Join(err, <-served)
	return s.revision.Load(), err
}

type client struct{ url string }

// churn registers n instances. Of each three, one stays, one deregisters, and one lets its lease expire.
func (c client) churn(ctx context.Context, id, n int) error {
	for i := range n {
		path, tag, ttl := fmt.Sprintf("/instances/web-%d-%d", id, i), "lasting", "1h"
		if i%3 == 2 {
			tag, ttl = "brief", "20ms"
		}
		body := fmt.Sprintf(`{"service": "web", "address": "host%d:%d", "tags": [%q], "ttl": %q}`, id, 8000+i, tag, ttl)
		_, _, err := c.do(ctx, http.MethodPut, path, body, "")
		if err == nil && i%3 == 1 {
			_, _, err = c.do(ctx, http.MethodDelete, path, "", "")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// awaitEmpty follows a query with blocking requests, until it has no instances.
func (c client) awaitEmpty(ctx context.Context, query string) error {
	for known := ""; ; {
		p, etag, err := c.do(ctx, http.MethodGet, "/instances?wait=1m&"+query, "", known)
		if err != nil || len(p.Instances) == 0 {
			return err
		}
		known = etag
	}
}

// listAll joins the pages of a query.
func (c client) listAll(ctx context.Context, query string) (all []instance, err error) {
	for after := ""; ; {
		p, _, err := c.do(ctx, http.MethodGet, "/instances?limit=25&after="+after+"&"+query, "", "")
		all = append(all, p.Instances...)
		if err != nil || p.Next == "" {
			return all, err
		}
		after = p.Next
	}
}

// do makes one request. Any status but 200 and 204 is an error.
func (c client) do(ctx context.Context, method, path, body, known string) (p page, etag string, err error) {
	req, err := http.NewRequestWithContext(ctx, method, c.url+path, strings.NewReader(body))
	if err != nil {
		return p, "", err
	}
	req.Header.Set("If-None-Match", known)
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return p, "", err
	}
	defer resp.Body.Close() //nolint:errcheck // it is only read
	data, err := io.ReadAll(resp.Body)
	switch {
	case err != nil, resp.StatusCode == http.StatusNoContent:
	case resp.StatusCode == http.StatusOK:
		err = json.Unmarshal(data, &p)
	default:
		err = fmt.Errorf("%s %s: %s: %s", method, path, resp.Status, data)
	}
	return p, resp.Header.Get("ETag"), err
}
