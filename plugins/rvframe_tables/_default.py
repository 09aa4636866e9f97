from rvframe.plugin import Component, Method

METHODS: list[Method] = []
COMPONENTS: list[Component] = []
