"""`severity build`: execute the chapters, render them, and publish the result in one step."""
