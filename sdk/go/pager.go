package berth

import (
	"context"
	"net/url"
)

// Pager walks a list, and fetches each page when it is needed.
//
//	for pager.Next(ctx) {
//		use(pager.Item())
//	}
//	return pager.Err()
type Pager[T any] struct {
	client *Client
	path   string
	query  url.Values
	// adopt ties an item to the client, if it is a handle.
	adopt func(T)

	page   page[T]
	item   T
	isLast bool
	err    error
}

type page[T any] struct {
	Items      []T    `json:"items"`
	NextCursor string `json:"next_cursor"`
}

// Next moves to the next item. It is false at the end and after an error.
func (p *Pager[T]) Next(ctx context.Context) bool {
	for len(p.page.Items) == 0 {
		if p.isLast || p.err != nil {
			return false
		}
		p.page, p.err = call[page[T]](ctx, p.client, "GET", p.path+"?"+p.query.Encode(), nil)
		p.query.Set("cursor", p.page.NextCursor)
		p.isLast = p.page.NextCursor == ""
	}
	p.item, p.page.Items = p.page.Items[0], p.page.Items[1:]
	if p.adopt != nil {
		p.adopt(p.item)
	}
	return p.err == nil
}

// Item is the one that Next moved to.
func (p *Pager[T]) Item() T { return p.item }

// Err is what ended the walk early, or nil.
func (p *Pager[T]) Err() error { return p.err }

// All collects the remaining items.
func (p *Pager[T]) All(ctx context.Context) ([]T, error) {
	var items []T
	for p.Next(ctx) {
		items = append(items, p.item)
	}
	return items, p.err
}
