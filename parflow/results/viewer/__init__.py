"""One page that shows a network in 3-D: `scene.py` chooses what it holds, and `page.py` packs that with deck.gl."""
