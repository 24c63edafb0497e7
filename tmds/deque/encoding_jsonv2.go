//go:build goexperiment.jsonv2

package deque

import (
	"github.com/go-tmds/stm/internal/container/codec"
	"github.com/go-tmds/stm/internal/container/codec/jsonv2"
)

// MarshalJSONTo is [Deque.MarshalJSON] for encoding/json/v2, with the options of enc.
func (d *Deque[T]) MarshalJSONTo(enc *jsonv2.Encoder) error {
	return codec.MarshalJSONTo((*dequeCodec[T])(d), nil, enc)
}

// UnmarshalJSONFrom is [Deque.UnmarshalJSON] for encoding/json/v2, with the options of dec.
func (d *Deque[T]) UnmarshalJSONFrom(dec *jsonv2.Decoder) error {
	return codec.UnmarshalJSONFrom((*dequeCodec[T])(d), nil, dec)
}

// MarshalJSONTo is [Deque.MarshalJSONTo] within the transaction.
func (t TxDeque[T]) MarshalJSONTo(enc *jsonv2.Encoder) error {
	return codec.MarshalJSONTo((*dequeCodec[T])(t.d), &t.tx, enc)
}

// UnmarshalJSONFrom is [Deque.UnmarshalJSONFrom] within the transaction.
func (t TxDeque[T]) UnmarshalJSONFrom(dec *jsonv2.Decoder) error {
	return codec.UnmarshalJSONFrom((*dequeCodec[T])(t.d), &t.tx, dec)
}
