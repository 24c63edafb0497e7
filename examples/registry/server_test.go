package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

// call hands one request to the store's handler, with no network.
func call(s *store, method, target, body, known string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, target, strings.NewReader(body))
	r.Header.Set("If-None-Match", known)
	w := httptest.NewRecorder()
	s.handler().ServeHTTP(w, r)
	return w
}

func put(t *testing.T, s *store, id, service, ttl string, tags ...string) {
	t.Helper()
	body, err := json.Marshal(registration{service, id + ":80", tags, ttl})
	require.NoError(t, err)
	w := call(s, http.MethodPut, "/instances/"+id, string(body), "")
	require.Equal(t, http.StatusNoContent, w.Code, w.Body)
}

// ids returns the ids in a page, and its next after a bar.
func ids(t *testing.T, w *httptest.ResponseRecorder) string {
	t.Helper()
	require.Equal(t, http.StatusOK, w.Code, w.Body)
	var p page
	require.NoError(t, json.Unmarshal(w.Body.Bytes(), &p))
	var all []string
	for _, row := range p.Instances {
		all = append(all, row.ID)
	}
	return strings.TrimSuffix(strings.Join(all, " ")+"|"+p.Next, "|")
}

func get(t *testing.T, s *store, query string) string {
	t.Helper()
	return ids(t, call(s, http.MethodGet, "/instances?"+query, "", ""))
}

func TestBadRequestsNameTheirCause(t *testing.T) {
	const good = `{"service": "web", "address": "a:80", "ttl": "1s"}`
	for _, c := range []struct{ target, body, cause string }{
		{"/a", ``, "body: EOF"},
		{"/a", `{"service": `, "body: unexpected EOF"},
		{"/a", `{"servise": "web"}`, `unknown field "servise"`},
		{"/a", `{"tags": "eu"}`, "tags"},
		{"/a", good + "}", "text follows"},
		{"/a", strings.Repeat(" ", maxBody) + good, "too large"},
		{"/%ff", good, "id: not valid UTF-8"},
		{"/a", `{"address": "a:80", "ttl": "1s"}`, "service: missing"},
		{"/a", `{"service": "web", "ttl": "1s"}`, "address: missing"},
		{"/a", `{"service": "web", "address": "a:80", "tags": [""], "ttl": "1s"}`, "tags: one is empty"},
		{"/a", `{"service": "web", "address": "a:80"}`, `ttl: ""`},
		{"/a", `{"service": "web", "address": "a:80", "ttl": "-1s"}`, `ttl: "-1s"`},
		{"", "", "either service or tag"},
		{"?service=web&tag=eu", "", "either service or tag"},
		{"?service=%zz", "", "invalid URL escape"},
		{"?service=web&limt=1", "", `unknown parameter "limt"`},
		{"?service=web&limit=0", "", `limit: "0"`},
		{"?service=web&limit=1001", "", `limit: "1001"`},
		{"?service=web&limit=x", "", `limit: "x"`},
		{"?service=web&wait=5", "", `wait: "5"`},
		{"?service=web&wait=-5s", "", `wait: "-5s"`},
	} {
		s, method := newStore(), http.MethodGet
		if strings.HasPrefix(c.target, "/") {
			method = http.MethodPut
		}
		w := call(s, method, "/instances"+c.target, c.body, "")
		require.Equal(t, http.StatusBadRequest, w.Code, c.cause)
		require.Contains(t, w.Body.String(), c.cause)
		require.Zero(t, s.instances.Len())
	}
}

func TestPaging(t *testing.T) {
	s := newStore()
	for _, id := range []string{"e", "c", "a", "d", "b"} {
		put(t, s, id, "web", "1h", "eu")
	}
	put(t, s, "f", "api", "1h", "eu", "us")
	put(t, s, "g", "www", "1h")

	require.Equal(t, "a b|b", get(t, s, "service=web&limit=2"))
	require.Equal(t, http.StatusNoContent, call(s, http.MethodDelete, "/instances/b", "", "").Code)
	require.Equal(t, http.StatusNotFound, call(s, http.MethodDelete, "/instances/b", "", "").Code)
	require.Equal(t, "c d|d", get(t, s, "service=web&limit=2&after=b"), "b is gone, and still marks the place")
	require.Equal(t, "e", get(t, s, "service=web&limit=1&after=d"), "another service is no next page")
	require.Equal(t, "a c d e f", get(t, s, "tag=eu"))
	require.Equal(t, "f", get(t, s, "tag=us"))
	require.Empty(t, get(t, s, "service=db"))
}

func TestBlockingQueryAnswersOnlyWhenItsPageChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStore()
		answers := make(chan *httptest.ResponseRecorder, 1)
		block := func() {
			known := call(s, http.MethodGet, "/instances?service=web", "", "").Header().Get("ETag")
			go func() { answers <- call(s, http.MethodGet, "/instances?service=web&wait=1m", "", known) }()
			synctest.Wait()
		}

		block()
		put(t, s, "neighbour", "www", "1h")
		synctest.Wait()
		require.Empty(t, answers)
		put(t, s, "a", "web", "1h")
		require.Equal(t, "a", ids(t, <-answers))

		block()
		put(t, s, "a", "api", "1h")
		require.Empty(t, ids(t, <-answers))

		block()
		require.Equal(t, http.StatusNotModified, (<-answers).Code)
	})
}

// In a bubble, time passes only while all goroutines sleep, so each time is exact.
func TestReaperSparesARenewedLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStore()
		go s.reap(t.Context())
		put(t, s, "a", "web", "2m")
		put(t, s, "b", "web", "2m")
		put(t, s, "c", "web", "1m")
		put(t, s, "b", "web", "3m")
		for _, want := range []string{"a b c", "a b", "b", ""} {
			synctest.Wait()
			require.Equal(t, want, get(t, s, "service=web"))
			time.Sleep(time.Minute)
		}
	})
}

func TestWriteIsAcknowledgedOnlyOnceOnDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStore()
		s.instances.OnChange(s.record)
		const body = `{"service": "web", "address": "a:80", "ttl": "1h"}`
		codes := make(chan int, 1)
		go func() { codes <- call(s, http.MethodPut, "/instances/a", body, "").Code }()
		synctest.Wait()
		require.Empty(t, codes)
		s.durable.Store(1)
		require.Equal(t, http.StatusNoContent, <-codes)

		s.pending.Close()
		require.Equal(t, http.StatusServiceUnavailable, call(s, http.MethodPut, "/instances/b", body, "").Code)
		require.Equal(t, "a", get(t, s, "service=web"))
	})
}

func TestDemonstration(t *testing.T) {
	var out strings.Builder
	require.NoError(t, demonstrate(t.Context(), &out, 4, 30))
	require.Contains(t, out.String(), "the same 40, at revision 200\n")
}
